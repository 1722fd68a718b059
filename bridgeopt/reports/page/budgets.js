// Shows the parts of the page that belong to the chosen budget, and tells the other scripts.
"use strict";
(() => {
  const choice = byId("budget");
  if (!choice) return;
  choice.onchange = () => {
    for (const part of document.querySelectorAll("[data-budget]")) {
      part.hidden = !part.dataset.budget.split(" ").includes(choice.value);
    }
    dispatchEvent(new CustomEvent("budget", { detail: Number(choice.value) }));
  };
})();

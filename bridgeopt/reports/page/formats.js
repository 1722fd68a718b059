// Numbers as text, by the names that columns.py and charts.py use, and two helpers for every script.
"use strict";
const byId = (id) => document.getElementById(id);

// Users' text enters the document only through textContent.
function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  if (className) element.className = className;
  return element;
}

const formats = (() => {
  const grouped = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 }).format;
  function money(dollars) {
    const [sign, size] = [dollars <= -0.5 ? "-" : "", Math.abs(dollars)];
    for (const [unit, suffix] of [[1e9, "B"], [1e6, "M"], [1e3, "k"]]) {
      const scaled = size / unit;
      if (scaled >= 0.9995) return `${sign}$${scaled.toFixed(scaled < 10 ? 2 : scaled < 100 ? 1 : 0)}${suffix}`;
    }
    return `${sign}$${size.toFixed(0)}`;
  }
  return {
    money,
    text: String,
    year: String,
    whole: String,
    count: grouped,
    flag: (flag) => (flag ? "yes" : "no"),
    number: (value) => String(+value.toPrecision(7)),
    decimal: (value) => value.toFixed(2),
    // Rounding up could show a deck at a threshold that it is under.
    beta: (beta) => (Math.floor(beta * 100 + 1e-6) / 100).toFixed(2),
    price: (dollars) => `$${dollars.toFixed(2)}`,
    share: (share) => `${(100 * share).toFixed(share > 0 && share < 0.01 ? 2 : 1)}%`,
    chance: (chance) => `${Math.round(100 * chance)}%`,
  };
})();

// Call `draw` once: when the element nears the screen, the page is idle, or it is printed.
function whenSeen(element, draw) {
  const watcher = new IntersectionObserver((seen) => seen.some((one) => one.isIntersecting) && start(), {
    rootMargin: "200px",
  });
  const ifShown = () => element.offsetParent && start();
  const idle = setTimeout(() => (self.requestIdleCallback ?? setTimeout)(ifShown), 400);
  let isDrawn = false;
  function start() {
    if (isDrawn) return;
    isDrawn = true;
    clearTimeout(idle);
    watcher.disconnect();
    removeEventListener("beforeprint", ifShown);
    draw();
  }
  watcher.observe(element);
  addEventListener("beforeprint", ifShown);
}

// The table of decks. Only one page of rows is ever in the document, and users' text enters it
// only through textContent.
"use strict";
(() => {
  const PAGE_ROWS = 25;
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("deck-data").textContent);
  for (const [name, column] of Object.entries(data)) {
    if (column.texts) data[name] = column.numbers.map((number) => column.texts[number] ?? null);
  }
  const grouped = new Intl.NumberFormat("en-US").format;
  const dollars = (amount) => (amount < 0 ? "-$" : "$") + grouped(Math.abs(amount));
  const hasStates = new Set(data.state).size > 1;
  // A column with a `show` function holds numbers.
  const columns = [
    { name: "id", heading: "Deck" },
    hasStates && { name: "state", heading: "State" },
    { name: "name", heading: "Name" },
    { name: "group", heading: "Group" },
    { name: "area_m2", heading: "Area (m²)", show: grouped },
    data.beta
      ? { name: "beta", heading: "β", show: (beta) => (Math.floor(beta * 100 + 1e-6) / 100).toFixed(2) }
      : { name: "rating", heading: "Rating", show: String },
    { name: "action", heading: "Next work" },
    { name: "status", heading: "Status" },
    { name: "year", heading: "Year", show: String },
    { name: "cost", heading: "Cost", show: dollars },
    { name: "expected_cost", heading: "Lifetime cost", show: dollars },
  ].filter((column) => column && data[column.name]);

  const table = byId("deck-table");
  const everyDeck = data.id.map((_, deck) => deck);
  let ordered = everyDeck;
  let found = everyDeck;
  let first = 0;
  let searchable;

  function add(parent, tag, text = "") {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text;
    return element;
  }

  const reasonFor = (deck) => data.reason[deck] ?? "No work is due, and none is likely soon.";

  function toggleReason(button, row, deck) {
    const isOpen = button.getAttribute("aria-expanded") === "true";
    button.setAttribute("aria-expanded", !isOpen);
    if (isOpen) return row.nextSibling.remove();
    const below = table.tBodies[0].insertRow(row.sectionRowIndex + 1);
    below.className = "reason";
    add(below, "td", reasonFor(deck)).colSpan = columns.length;
  }

  function draw() {
    const body = table.tBodies[0];
    const page = found.slice(first, first + PAGE_ROWS);
    body.replaceChildren();
    for (const deck of page) {
      const row = add(body, "tr");
      const button = add(add(row, "td"), "button", data.id[deck]);
      button.setAttribute("aria-expanded", false);
      button.onclick = () => toggleReason(button, row, deck);
      for (const { name, heading, show } of columns.slice(1)) {
        const value = data[name][deck];
        const cell = add(row, "td", value === null ? "" : show ? show(value) : value);
        cell.className = show ? "number" : name;
        if (show || name === "state") cell.dataset.label = heading;
      }
    }
    byId("count").textContent = found.length
      ? `${grouped(first + 1)} to ${grouped(first + page.length)} of ${grouped(found.length)}`
      : "No deck matches.";
    byId("previous").disabled = first === 0;
    byId("next").disabled = first + PAGE_ROWS >= found.length;
  }

  function search() {
    const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    const status = byId("status").value;
    if (words.length && !searchable) {
      const texts = columns.filter(({ show }) => !show).map(({ name }) => data[name]);
      texts.push(data.condition);
      searchable = everyDeck.map((deck) => texts.map((text) => text[deck]).join(" ").toLowerCase());
    }
    found = ordered.filter(
      (deck) =>
        (!status || data.status[deck] === status) &&
        words.every((word) => searchable[deck].includes(word)),
    );
    first = 0;
    draw();
  }

  // Up, then down, then back to the plan's order. Blanks always come last.
  function sortBy({ name, show }, heading) {
    const was = heading.getAttribute("aria-sort");
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    ordered = everyDeck;
    if (was !== "descending") {
      const sign = was ? -1 : 1;
      const keys = show ? data[name] : data[name].map((text) => text?.toLowerCase() || null);
      heading.setAttribute("aria-sort", was ? "descending" : "ascending");
      ordered = everyDeck.slice().sort((a, b) => {
        if (keys[a] === null || keys[b] === null) return (keys[a] === null) - (keys[b] === null);
        return sign * ((keys[a] > keys[b]) - (keys[a] < keys[b]));
      });
    }
    search();
  }

  function pickOnMap(event) {
    const toMap = byId("map-plot").getScreenCTM().inverse();
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(toMap);
    const distance = (deck) =>
      data.x[deck] === null ? Infinity : Math.hypot(data.x[deck] - x, data.y[deck] - y);
    const deck = everyDeck.reduce((best, other) => (distance(other) < distance(best) ? other : best));
    const isNear = distance(deck) < 25;
    const ring = { cx: data.x[deck] ?? 0, cy: data.y[deck] ?? 0, r: isNear ? 9 : 0 };
    for (const [name, value] of Object.entries(ring)) byId("map-ring").setAttribute(name, value);
    const facts = [data.id[deck], data.name?.[deck], data.action[deck]].filter(Boolean).join(" · ");
    byId("map-pick").textContent = isNear
      ? `${facts}. ${reasonFor(deck)}`
      : "No deck of the table is near that point.";
  }

  for (const column of columns) {
    const heading = add(table.tHead.rows[0], "th");
    heading.scope = "col";
    if (column.show) heading.className = "number";
    add(heading, "button", column.heading).onclick = () => sortBy(column, heading);
  }
  for (const status of new Set(data.status)) if (status) add(byId("status"), "option", status);
  byId("search").oninput = byId("status").onchange = search;
  for (const [id, step] of [["previous", -PAGE_ROWS], ["next", PAGE_ROWS]]) {
    byId(id).onclick = () => {
      first += step;
      draw();
    };
  }
  byId("map-plot")?.addEventListener("click", pickOnMap);
  search();
})();

// The assets that the filters leave, on a Leaflet map. No server is called until the reader asks.
"use strict";
whenSeen(byId("map"), () => {
  const { assets, bounds } = explorer.data;
  const TILE = 256;
  const COLORS = { good: "#66aad1", fair: "#e69f00", poor: "#d55e00" };
  const still = { zoomAnimation: false, fadeAnimation: false, inertia: false };
  const map = L.map("map", { ...still, scrollWheelZoom: false, zoomSnap: 0.25, maxZoom: 16, dragging: !L.Browser.mobile });
  const showAll = () => map.invalidateSize().fitBounds(bounds, { padding: [16, 16], maxZoom: 12, animate: false });
  map.attributionControl.setPrefix("Leaflet");
  L.control.scale().addTo(map);
  showAll();

  const places = assets.latitude.map((north, asset) =>
    north === null || assets.longitude[asset] === null ? null : map.project([north, assets.longitude[asset]], 0),
  );
  let shown = [];
  let busy = [];

  // Parallels and meridians give the points a setting where there is no base map.
  function drawGrid(pen, corner, zoom) {
    const step = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30].find((one) => one * 2 ** zoom >= 120) ?? 60;
    const from = map.unproject(corner.subtract([60, 20]), zoom);
    const to = map.unproject(corner.add([TILE + 1, TILE + 20]), zoom);
    const degrees = (value, sides) => `${+Math.abs(value).toFixed(2)}°${sides[Number(value < 0)]}`;
    pen.font = "10px sans-serif";
    for (let row = Math.floor(to.lat / step); row * step <= from.lat + step; row++) {
      for (let column = Math.floor(from.lng / step); column * step <= to.lng; column++) {
        const { x, y } = map.project([row * step, column * step], zoom).subtract(corner).round();
        pen.fillStyle = "#dfe4ea";
        pen.fillRect(x, 0, 1, TILE);
        pen.fillRect(0, y, TILE, 1);
        pen.fillStyle = "#6b7785";
        const text = `${degrees(row * step, "NS")} ${degrees(L.Util.wrapNum(column * step, [-180, 180]), "EW")}`;
        if (row % 2 === 0 && column % 2 === 0) pen.fillText(text, x + 3, y - 3);
      }
    }
  }

  // Marks differ in shape as well as in color.
  function drawMarks(pen, corner, zoom) {
    const radius = Math.min((shown.length < 300 ? 4 : shown.length < 10000 ? 2.2 : 1.6) * Math.max(zoom - 7, 1), 5);
    const each = (list, draw) => {
      for (const asset of list) {
        const [x, y] = [places[asset].x * 2 ** zoom - corner.x, places[asset].y * 2 ** zoom - corner.y];
        if (x < -12 || y < -12 || x > TILE + 12 || y > TILE + 12) continue;
        pen.beginPath();
        draw(x, y, assets.condition[asset]);
      }
    };
    each(shown, (x, y, condition) => {
      pen.fillStyle = COLORS[condition];
      if (condition === "poor") pen.rect(x - 1.3 * radius, y - 1.3 * radius, 2.6 * radius, 2.6 * radius);
      else pen.arc(x, y, radius, 0, 7);
      pen.fill();
    });
    pen.strokeStyle = "#1c2733";
    each(busy, (x, y) => {
      pen.arc(x, y, radius + 2.5, 0, 7);
      pen.stroke();
    });
  }

  function canvasLayer(draw, zIndex) {
    const layer = L.gridLayer({ zIndex });
    layer.createTile = ({ x, y, z }) => {
      const tile = Object.assign(document.createElement("canvas"), { width: 2 * TILE, height: 2 * TILE });
      const pen = tile.getContext("2d");
      pen.scale(2, 2);
      draw(pen, L.point(x * TILE, y * TILE), z);
      return tile;
    };
    return layer;
  }

  const [grid, marks] = [canvasLayer(drawGrid, 1), canvasLayer(drawMarks, 3)];
  const base = L.tileLayer(byId("base-map").dataset.tiles, { zIndex: 2, opacity: 0.7, attribution: "USGS The National Map" });
  explorer.onchange = () => {
    const { work } = explorer;
    const placed = explorer.found.filter(({ asset }) => places[asset]);
    const order = Object.keys(COLORS);
    const isNow = ({ project }) =>
      ["funded", "committed"].includes(work.status[project]) &&
      (work.calendar_year ?? work.year)[project] === (explorer.data.startYear ?? 0);
    shown = [...new Set(placed.map(({ asset }) => asset))];
    shown = order.flatMap((condition) => shown.filter((asset) => assets.condition[asset] === condition));
    busy = placed.filter(isNow).map(({ asset }) => asset);
    byId("map").dataset.points = shown.length;
    marks.redraw();
  };
  explorer.onchange();
  map.addLayer(grid).addLayer(marks);

  function openNearest(place, withinPixels) {
    const point = map.project(place, 0);
    const distance = (asset) => places[asset].distanceTo(point) * 2 ** map.getZoom();
    const nearest = shown.reduce((best, asset) => (distance(asset) <= distance(best) ? asset : best), shown[0]);
    if (shown.length && distance(nearest) <= withinPixels) openDetail(nearest);
  }
  map.on("click", (event) => openNearest(event.latlng, 20));
  map.on("keypress", ({ originalEvent: event }) => {
    if (event.key !== "Enter" || event.target !== byId("map")) return;
    event.preventDefault();
    openNearest(map.getCenter(), Infinity);
  });

  base.on("tileerror", () => (byId("map-note").textContent = "The base map could not be loaded. Is this computer online?"));
  byId("base-map").onchange = ({ target }) => {
    byId("map-note").textContent = "";
    target.checked ? base.addTo(map) : base.remove();
  };
  byId("map-reset").onclick = showAll;
  matchMedia("print").addEventListener("change", showAll);
});

// Draws what charts.py describes. A pointer, a touch or the arrow keys show the values.
"use strict";
Object.assign(Chart.defaults, { animation: false, color: "#55616e", devicePixelRatio: Math.max(devicePixelRatio, 2) });
Object.assign(Chart.defaults.font, { family: getComputedStyle(document.body).fontFamily, size: 12 });

function drawChart(canvas, spec) {
  const isYearly = spec.x_format === "year";
  const [showX, showY] = [formats[spec.x_format], formats[spec.y_format]];
  const tick = (show) => (value) => (show === formats.price ? show(value) : show(value).replace(/\.0+(?!\d)|(\.\d*[1-9])0+(?!\d)/, "$1"));
  const points = (series, values) => (isYearly ? values : values.map((y, at) => ({ x: (series.x ?? spec.x)[at], y })));

  function datasets(series, index) {
    const isBars = series.kind === "bars";
    const known = series.values.filter((value) => value !== null).length;
    const own = {
      series,
      type: isBars ? "bar" : "line",
      data: points(series, series.values),
      stack: isBars ? "bars" : `line ${index}`,
      order: isBars ? 3 : series.kind === "mark" ? 0 : 1,
      backgroundColor: series.color,
      borderColor: series.color,
      borderWidth: isBars ? 0 : series.dashes.length ? 1.8 : 2.4,
      borderDash: series.dashes,
      stepped: series.kind === "steps" && "middle",
      pointRadius: series.kind === "mark" ? 6 : !isYearly || known === 1 ? 3 : 0,
      pointHoverRadius: series.kind === "mark" ? 7 : 4,
      clip: false,
    };
    const edges = (series.band ?? []).map((values, edge) => ({
      type: "line",
      data: points(series, values),
      stack: `band ${index} ${edge}`,
      order: 2,
      fill: edge ? "-1" : false,
      backgroundColor: `${series.color}33`,
      borderWidth: 0,
      pointRadius: 0,
      pointHoverRadius: 0,
    }));
    return [own, ...edges];
  }

  function label({ dataset: { series }, dataIndex: at }) {
    const ends = series.band?.map((edge) => showY(edge[at]));
    return `${series.name}: ${showY(series.values[at])}${ends && ends[0] !== ends[1] ? ` (${ends.join(" to ")})` : ""}`;
  }

  const title = (text) => ({ display: Boolean(text), text });
  const chart = new Chart(canvas, {
    data: { labels: isYearly ? spec.x.map(String) : undefined, datasets: spec.series.flatMap(datasets) },
    options: {
      maintainAspectRatio: false,
      layout: { padding: { top: 6, right: 8 } },
      interaction: { mode: isYearly ? "index" : "nearest", intersect: false },
      scales: {
        x: {
          type: isYearly ? "category" : "linear",
          stacked: isYearly,
          offset: spec.series.some(({ kind }) => kind === "bars"),
          grid: { drawOnChartArea: false },
          title: title(spec.x_title),
          ticks: { maxRotation: 0, autoSkipPadding: 14, ...(isYearly ? {} : { callback: tick(showX), maxTicksLimit: 7 }) },
        },
        y: {
          stacked: spec.series.some(({ kind }) => kind === "bars"),
          beginAtZero: !spec.is_zoomed,
          suggestedMax: spec.is_zoomed ? undefined : { money: 10, share: 0.01, price: 0.1, chance: 1 }[spec.y_format],
          border: { display: false },
          title: title(spec.y_title),
          ticks: { callback: tick(showY), maxTicksLimit: 6 },
        },
      },
      plugins: {
        legend: { display: false },
        tooltip: {
          filter: ({ dataset, dataIndex }) => dataset.series && dataset.series.values[dataIndex] !== null,
          callbacks: { title: ([first]) => (!first ? "" : isYearly ? first.label : showX(first.parsed.x)), label },
        },
      },
    },
  });

  let at = -1;
  function point(index) {
    at = index;
    const shown = chart.data.datasets.flatMap(({ series }, datasetIndex) =>
      index >= 0 && series && !series.x ? [{ datasetIndex, index }] : [],
    );
    chart.setActiveElements(shown);
    chart.tooltip.setActiveElements(shown, { x: 0, y: 0 });
    chart.update();
    const lines = index < 0 ? [] : [...chart.tooltip.title, ...chart.tooltip.body.flatMap((one) => one.lines)];
    canvas.parentNode.querySelector("[role=status]").textContent = lines.join(". ");
  }
  canvas.onblur = () => point(-1);
  canvas.onkeydown = (event) => {
    const to = { ArrowRight: at + 1, ArrowLeft: at - 1, Home: 0, End: Infinity }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    point(Math.max(Math.min(to, spec.x.length - 1), 0));
  };
  return chart;
}

for (const canvas of document.querySelectorAll("canvas[data-chart]")) {
  whenSeen(canvas, () => drawChart(canvas, JSON.parse(canvas.dataset.chart)));
}
// Drawn at the size of a column on paper, so that the type does not shrink with the chart.
const eachChart = (change) => () => Object.values(Chart.instances).forEach(change);
addEventListener("beforeprint", eachChart((chart) => chart.resize(chart.canvas.closest(".three") ? 250 : 370, 210)));
addEventListener("afterprint", eachChart((chart) => chart.resize()));

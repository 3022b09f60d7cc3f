// Draws the figures that page.py packed. <body data-state> becomes "drawn", or "failed: " and the cause.
"use strict";

const TEMPLATE = {
  layout: {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1f2933" },
    margin: { l: 70, r: 20, t: 30, b: 45 },
    hovermode: "closest",
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant" },
    xaxis: { gridcolor: "#e4e7eb", zerolinecolor: "#cbd2d9" },
    yaxis: { gridcolor: "#e4e7eb", zerolinecolor: "#cbd2d9" },
    colorway: ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7b61a8", "#52606d"],
  },
};
const CONFIG = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };

// Times go to Plotly as text: it would shift numbers into the reader's time zone.
function reviveTimes(_, value) {
  if (!value?.steps_ms) return value;
  let time = 0;
  return value.steps_ms.map((step) => new Date((time += step)).toISOString().slice(0, -1));
}

async function readFigures() {
  const bytes = Uint8Array.from(atob(document.getElementById("figures").textContent), (c) => c.charCodeAt(0));
  const text = new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
  return JSON.parse(await text, reviveTimes);
}

function zoomTogether(charts) {
  let following = false;
  for (const leader of charts) {
    leader.on("plotly_relayout", async (change) => {
      if (following || !Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
      following = true;
      const range = leader.layout.xaxis.range;
      const others = charts.filter((chart) => chart !== leader);
      await Promise.all(others.map((chart) => Plotly.relayout(chart, { "xaxis.range": [...range] })));
      following = false;
    });
  }
}

async function draw() {
  const figures = await readFigures();
  const charts = [...document.querySelectorAll(".chart")];
  for (const [index, { traces, layout }] of figures.entries()) {
    await Plotly.newPlot(charts[index], traces, { template: TEMPLATE, ...layout }, CONFIG);
  }
  zoomTogether(charts.filter((_, index) => figures[index].timed));
}

draw().then(
  () => (document.body.dataset.state = "drawn"),
  (error) => {
    document.body.dataset.state = `failed: ${error}`;
    throw error;
  },
);

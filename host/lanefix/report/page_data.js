// Reads what packing.py wrote. Times are milliseconds on the calendar of GPS time.
"use strict";

async function unpackText(id) {
  const bytes = Uint8Array.from(atob(document.getElementById(id).textContent), (c) => c.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

// Times are the only values that become a Float64Array.
function revive(_, value) {
  let sum = 0;
  if (value?.steps_ms) return Float64Array.from(value.steps_ms, (step) => (sum += step));
  if (!value?.steps) return value;
  const values = value.steps.map((step) => (step === null ? null : (sum += step) / 10 ** value.decimals));
  return { values, decimals: value.decimals, words: value.words };
}

async function readPage() {
  const script = document.createElement("script");
  script.textContent = await unpackText("plotly");
  document.head.append(script);
  const page = JSON.parse(await unpackText("figures"), revive);
  for (const figure of page.figures) {
    figure.traces = figure.traces.map((trace) => (trace.columns ? fromColumns(trace, page) : trace));
    for (const trace of figure.traces) if (trace.x instanceof Float64Array) trace.when = trace.x;
    figure.isTimed = figure.traces.some((trace) => trace.lanes || trace.x instanceof Float64Array);
  }
  return page;
}

function fromColumns(trace, { columns, timeline }) {
  const { x, y, where } = trace.columns;
  const rows = [...timeline.times.keys()].filter((row) => !where || columns[where[0]].values[row] === where[1]);
  const when = Float64Array.from(rows, (row) => timeline.times[row]);
  const pick = (name) => rows.map((row) => columns[name].values[row]);
  return { ...trace, when, x: x ? pick(x) : when, y: pick(y) };
}

// Plotly takes times as text: it would shift numbers into the reader's time zone.
const timeText = (time) => new Date(Math.round(time)).toISOString().slice(0, -1).replace("T", " ");
const timeOf = (text) => Date.parse(text.replace(" ", "T").replace(/(T\d\d)$/, "$1:00") + (text.length > 10 ? "Z" : ""));

// How many of some sorted times lie at or before one.
function countUpTo(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}


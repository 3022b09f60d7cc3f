// Draws the charts, and keeps them to one span of time and one cursor.
// <body data-state> is "drawing", then "drawn", or "failed: " and the cause.

const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7b61a8", "#52606d"];
const SYMBOLS = ["circle", "x", "diamond-open", "square-open"]; // once the colours have run out
const SIGNS = ["", "×", "◇", "□"];
const AXIS = { gridcolor: "#e4e7eb", zerolinecolor: "#cbd2d9", automargin: true, title: { standoff: 6 } };
const TEMPLATE = {
  layout: {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1f2933" },
    margin: { l: 62, r: 12, t: 10, b: 45 },
    hovermode: "closest",
    xaxis: AXIS,
    yaxis: AXIS,
  },
};
const LEAST_SPAN_MS = 200;

class View {
  constructor(page) {
    this.page = page;
    const charts = document.querySelectorAll(".chart");
    this.figures = page.figures.map((figure, at) => {
      const [chart, section] = [charts[at], charts[at].closest("section")];
      return { ...figure, chart, section, over: section.querySelector(".over"), hidden: new Set() };
    });
    this.whole = this.span = wholeSpan(page);
    this.drawing = Promise.resolve();
  }

  async start() {
    this.figures.forEach((figure) => this.addLegend(figure));
    await this.show(this.whole);
    this.figures.forEach((figure) => this.listenTo(figure));
    if (!this.page.timeline) return;
    this.point(this.page.timeline.times[0]);
    this.listenToButtons();
  }

  // Drawings wait their turn, and one that a later choice has outdated is skipped.
  show(span, figures = this.figures) {
    this.span = span;
    document.body.dataset.state = "drawing";
    const turn = (this.drawing = this.drawing.then(async () => {
      for (const figure of figures) if (span === this.span) await this.draw(figure);
      if (turn === this.drawing) document.body.dataset.state = "drawn";
    }));
    return turn;
  }

  zoom(from, to) {
    const [first, last] = this.whole;
    const length = Math.max(to - from, LEAST_SPAN_MS);
    const start = Math.min(Math.max(from, first), last - length);
    return this.show(length >= last - first ? this.whole : [start, start + length]);
  }

  async draw(figure) {
    const { chart, isTimed, hidden, section } = figure;
    const shown = figure.traces.filter((trace) => !hidden.has(trace.name));
    const parts = shown.map((trace) => traceWithin(trace, this.span, this.page.timeline?.gaps ?? [], shown.length));
    const layout = { ...structuredClone(figure.layout), template: TEMPLATE, showlegend: false };
    if (isTimed) {
      layout.xaxis = { ...layout.xaxis, type: "date", range: this.span.map(timeText) };
      // Drags choose a time alone. A vertical range that the page sets holds only for the whole run.
      for (const name of new Set(["yaxis", ...Object.keys(layout).filter((key) => key.startsWith("yaxis"))])) {
        const keepsRange = this.span === this.whole || layout[name]?.fixedrange;
        layout[name] = { ...layout[name], fixedrange: true, ...(keepsRange ? {} : { range: undefined }) };
      }
    }
    const config = { responsive: true, displayModeBar: false, showTips: false, doubleClick: !isTimed && "reset" };
    await Plotly.react(chart, parts.map(([trace]) => trace), layout, config);
    const isThinned = parts.some(([, wasThinned]) => wasThinned);
    section.querySelector(".thinned").textContent = isThinned ? "Thinned to fit the chart: zoom in for more." : "";
    this.decorate(figure);
  }

  decorate(figure) {
    drawOverlay(figure, this.page.timeline, this.span);
    if (this.cursor) drawCursor(figure, this.page, this.span, this.cursor);
  }

  point(time) {
    const row = rowAt(this.page.timeline, time);
    this.cursor = row === null ? time : this.page.timeline.times[row];
    showReadout(this.page, this.cursor);
    for (const figure of this.figures) drawCursor(figure, this.page, this.span, this.cursor);
  }

  // Plotly's own legend lies inside the chart, where a narrow screen has no room for it.
  addLegend(figure) {
    const keys = new Map();
    figure.traces.forEach((trace, at) => {
      const colour = trace.marker?.color ?? trace.line?.color ?? COLOURS[at % COLOURS.length];
      const round = trace.marker?.color || trace.mode !== "markers" ? 0 : Math.floor(at / COLOURS.length) % SYMBOLS.length;
      if (!trace.lanes) {
        trace.marker = { symbol: SYMBOLS[round], ...trace.marker, color: colour };
        trace.line = { ...trace.line, color: colour };
      }
      if (!trace.name || trace.showlegend === false || keys.has(trace.name)) return;
      const name = new DOMParser().parseFromString(trace.name, "text/html").body.textContent;
      const key = element(trace.x?.length === 0 ? "span" : "button", {}, element("i", { style: `background:${colour}` }), SIGNS[round] + name);
      key.onclick = () => {
        if (key.tagName !== "BUTTON") return;
        if (!figure.hidden.delete(trace.name)) figure.hidden.add(trace.name);
        key.setAttribute("aria-pressed", !figure.hidden.has(trace.name));
        this.show(this.span, [figure]);
      };
      keys.set(trace.name, key);
    });
    const overlays = figure.isTimed && this.page.timeline ? overlayKeys(this.page.timeline) : [];
    figure.section.querySelector(".legend").append(...keys.values(), ...overlays);
  }

  listenTo(figure) {
    const { chart, isTimed } = figure;
    // Plotly never hears of a touch, so a swipe scrolls the page. A tap still comes to it as a mouse would.
    chart.parentElement.addEventListener("touchstart", (event) => event.stopPropagation(), { capture: true, passive: true });
    chart.on("plotly_afterplot", () => this.decorate(figure));
    if (isTimed) {
      chart.on("plotly_doubleclick", () => this.show(this.whole));
      chart.on("plotly_relayout", (change) => {
        if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) this.zoom(...chart.layout.xaxis.range.map(timeOf));
      });
    }
    if (!this.page.timeline) return;
    if (!isTimed) return chart.on("plotly_hover", ({ points }) => points[0].customdata && this.point(points[0].customdata));
    chart.addEventListener("mousemove", (event) => {
      const { left, width } = plotBox(chart);
      const share = (event.clientX - chart.getBoundingClientRect().left - left) / width;
      if (share >= 0 && share <= 1) this.point(this.span[0] + share * (this.span[1] - this.span[0]));
    });
  }

  listenToButtons() {
    const { times } = this.page.timeline;
    const around = (length) => this.zoom(this.cursor - length / 2, this.cursor + length / 2);
    const length = () => this.span[1] - this.span[0];
    const step = (row) => {
      this.point(times[Math.min(Math.max(row, 0), times.length - 1)]);
      if (this.cursor < this.span[0] || this.cursor > this.span[1]) around(length());
    };
    const actions = {
      earlier: () => step(countUpTo(times, this.cursor - 0.5) - 1),
      later: () => step(countUpTo(times, this.cursor)),
      closer: () => around(length() / 3),
      farther: () => around(length() * 3),
      whole: () => this.show(this.whole),
    };
    for (const [id, action] of Object.entries(actions)) document.getElementById(id).onclick = action;
    for (const row of document.querySelectorAll("tr[data-span]")) {
      row.onclick = () => this.goTo(...row.dataset.span.split(",").map(Number));
      row.onkeydown = (event) => event.key === "Enter" && row.click();
    }
    let width = innerWidth;
    addEventListener("resize", () => {
      if (width !== (width = innerWidth)) document.getElementById("values").style.minHeight = "";
    });
  }

  // A stretch with as much again around it, and at least some epochs.
  goTo(from, to) {
    const { times } = this.page.timeline;
    const [first, last] = [countUpTo(times, from) - 6, countUpTo(times, to) + 4];
    const usual = Math.min((from - (times[first] ?? -Infinity)), ((times[last] ?? Infinity) - to), this.whole[1] - this.whole[0]);
    const margin = Math.max((to - from) / 2, usual);
    this.zoom(from - margin, to + margin);
    this.point(from);
    const timed = this.figures.filter((figure) => figure.isTimed);
    const { section } = timed.find((figure) => figure.traces.some((trace) => trace.lanes)) ?? timed[0];
    scrollBy(0, section.getBoundingClientRect().top - document.getElementById("readout").offsetHeight - 8);
  }
}

function wholeSpan({ figures, timeline }) {
  let [first, last] = [Infinity, -Infinity];
  for (const times of timeline ? [timeline.times] : figures.flatMap(({ traces }) => traces.map(({ when }) => when ?? []))) {
    for (const time of times) [first, last] = [Math.min(first, time), Math.max(last, time)];
  }
  const margin = (last - first) / 100 + LEAST_SPAN_MS;
  return first > last ? [0, 1] : [first - margin, last + margin];
}

function nameCells() {
  for (const table of document.querySelectorAll(".cards table")) {
    const names = [...table.querySelectorAll("th")].map((cell) => cell.textContent);
    for (const cell of table.querySelectorAll("td")) cell.dataset.name = names[cell.cellIndex] ?? "";
  }
}

nameCells();
readPage()
  .then((page) => new View(page).start())
  .catch((error) => {
    document.body.dataset.state = `failed: ${error}`;
    throw error;
  });

// The part of a trace that lies in a span of time, thinned to what a browser draws quickly.

const MOST_POINTS = 6000; // in a chart
const LEAST_POINTS = 300; // in a trace
const LANE_CELLS = 1000;
const OWN_KEYS = ["when", "reach_ms", "columns", "words", "latest", "lanes", "levels"];

// Returns the trace as Plotly takes it, and whether points were left out.
function traceWithin(trace, span, gaps, share) {
  const drawn = Object.fromEntries(Object.entries(trace).filter(([key]) => !OWN_KEYS.includes(key)));
  if (trace.lanes) return [{ ...drawn, ...laneCells(trace, span, gaps) }, false];
  if (!trace.when) return [drawn, false];
  const isLine = trace.mode.includes("lines");
  const inside = rowsWithin(trace, span, isLine);
  const kept = thinned(trace, inside, Math.max(LEAST_POINTS, Math.floor(MOST_POINTS / share)));
  const rows = isLine ? brokenAtGaps(kept, trace.when, gaps) : kept;
  for (const key of ["x", "y", "r", "theta", "text"]) {
    const spell = trace[key] instanceof Float64Array ? timeText : key === "text" ? (at) => trace.words[at] : (v) => v;
    if (typeof trace[key] === "object") drawn[key] = rows.map((row) => (row === null ? null : spell(trace[key][row])));
  }
  drawn.customdata = rows.map((row) => (row === null ? null : trace.when[row]));
  return [drawn, kept.length < inside.length && !trace.latest];
}

// A line also needs the point on either side of the span.
function rowsWithin({ when, reach_ms: reach = 0 }, [from, to], isLine) {
  const rows = [];
  for (let row = 0; row < when.length; row++) {
    const next = isLine ? (when[row + 1] ?? when[row]) : when[row];
    const before = isLine ? (when[row - 1] ?? when[row]) : when[row];
    if (next >= from - reach && before <= to + reach) rows.push(row);
  }
  return rows;
}

// Keeps each stretch's extremes, so that spikes and breaks stay visible. Named points are picked at equal steps.
function thinned(trace, rows, most) {
  if (trace.latest) return [...new Map(rows.map((row) => [trace.text[row], row])).values()];
  if (rows.length <= most) return rows;
  const series = trace.words ? [] : [trace.y, trace.x].filter(Array.isArray);
  const size = Math.ceil((rows.length * Math.max(2 * series.length, 1)) / most);
  const kept = [];
  for (let start = 0; start < rows.length; start += size) {
    const stretch = rows.slice(start, start + size);
    const chosen = series.flatMap((values) => {
      const known = stretch.filter((row) => values[row] !== null);
      const extreme = (sign) => known.reduce((best, row) => (sign * values[row] > sign * values[best] ? row : best));
      return [stretch.find((row) => values[row] === null), ...(known.length ? [extreme(1), extreme(-1)] : [])];
    });
    kept.push(...new Set((series.length ? chosen : stretch.slice(0, 1)).filter((row) => row !== undefined).sort((a, b) => a - b)));
  }
  return kept;
}

// `gaps` has the start and the end of each in turn.
function brokenAtGaps(rows, when, gaps) {
  const stretchOf = (row) => countUpTo(gaps, when[row]);
  return rows.flatMap((row, at) => (at && stretchOf(row) !== stretchOf(rows[at - 1]) ? [null, row] : [row]));
}

function laneCells({ lanes, words, levels }, [from, to], gaps) {
  const width = (to - from) / LANE_CELLS;
  const isGap = Array.from({ length: LANE_CELLS }, (_, cell) => {
    const [start, end] = [cell, cell + 1].map((edge) => countUpTo(gaps, from + edge * width));
    return start === end && start % 2 === 1;
  });
  const worst = lanes.map(({ edges, codes }) => {
    const cells = Array(LANE_CELLS).fill(Infinity);
    codes.forEach((code, at) => {
      const end = Math.min(Math.ceil((edges[at + 1] - from) / width), LANE_CELLS);
      for (let cell = Math.max(Math.floor((edges[at] - from) / width), 0); code >= 0 && cell < end; cell++) {
        if (!isGap[cell]) cells[cell] = Math.min(cells[cell], code);
      }
    });
    return cells;
  });
  const through = (table) => worst.map((cells) => cells.map((code) => table[code] ?? null));
  return { z: through(levels), text: through(words), x0: timeText(from + width / 2), dx: width, y0: 0, dy: 1 };
}


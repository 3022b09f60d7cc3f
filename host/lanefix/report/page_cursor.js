// What lies over the charts: gaps, marks and the cursor. And the readout of the epoch at the cursor.

const MARK_COLOURS = ["#7b61a8", "#c0152f", "#0072b2", "#52606d"];

function element(tag, settings = {}, ...children) {
  const made = Object.assign(document.createElement(tag), settings);
  made.append(...children);
  return made;
}

// The box that holds a chart's data, in pixels from its corner.
function plotBox(chart) {
  const { l: left, t: top, w: width, h: height } = chart._fullLayout._size;
  return { left, top, width, height };
}

function drawOverlay({ chart, over, isTimed }, timeline, [from, to]) {
  const box = plotBox(chart);
  for (const side in box) over.style[side] = `${box[side]}px`;
  over.replaceChildren();
  if (!timeline || !isTimed) return;
  const pixelOf = (time) => Math.round(Math.min(Math.max((time - from) / (to - from), 0), 1) * box.width);
  const taken = new Set();
  const add = (className, start, end, background = "") => {
    const style = `left:${pixelOf(start)}px;${end > start ? `width:${pixelOf(end) - pixelOf(start)}px;` : ""}${background}`;
    if (end >= from && start <= to && !taken.has(style)) over.append(element("i", { className, style }));
    taken.add(style);
  };
  for (let at = 0; at < timeline.gaps.length; at += 2) add("gap", timeline.gaps[at], timeline.gaps[at + 1]);
  Object.values(timeline.marks).forEach((times, kind) => {
    for (const time of times) add("mark", time, time, `background:${MARK_COLOURS[kind]}`);
  });
}

function overlayKeys(timeline) {
  const key = (name, settings) => element("span", {}, element("i", settings), name);
  const marks = Object.entries(timeline.marks).flatMap(([name, times], kind) =>
    times.length ? [key(name, { style: `width:2px;background:${MARK_COLOURS[kind]}` })] : [],
  );
  return [...(timeline.gaps.length ? [key("no data", { className: "gap" })] : []), ...marks];
}

// The row of the epoch nearest to a time, or null inside a gap.
function rowAt({ times, gaps }, time) {
  if (countUpTo(gaps, time) % 2) return null;
  const after = Math.min(countUpTo(times, time), times.length - 1);
  return after && time - times[after - 1] <= times[after] - time ? after - 1 : after;
}

function drawCursor({ chart, over, isTimed, traces }, { timeline, columns }, [from, to], time) {
  over.querySelector(".cursor, .ring")?.remove();
  const [row, track] = [rowAt(timeline, time), traces[0]?.columns];
  if (isTimed) {
    over.append(element("i", { className: "cursor", style: `left:${(100 * (time - from)) / (to - from)}%` }));
  } else if (track && row !== null && columns[track.x].values[row] !== null) {
    const [left, top] = ["x", "y"].map((axis) => chart._fullLayout[`${axis}axis`].l2p(columns[track[axis]].values[row]));
    over.append(element("i", { className: "ring", style: `left:${left}px;top:${top}px` }));
  }
}

function showReadout({ timeline, columns }, time) {
  const row = rowAt(timeline, time);
  const spell = (name) => {
    const { values, words, decimals } = columns[name];
    return values[row] === null ? null : words.length ? words[values[row]] : values[row].toFixed(decimals);
  };
  const filled = (text) => {
    const isKnown = [...text.matchAll(/\{(\w+)\}/g)].every(([, name]) => spell(name));
    return isKnown ? text.replace(/\{(\w+)\}/g, (_, name) => spell(name)) : "none";
  };
  const end = countUpTo(timeline.gaps, time);
  const around = [-1, 0].map((side) => timeText(timeline.times[countUpTo(timeline.times, timeline.gaps[end]) + side] ?? time));
  const fields =
    row === null
      ? [["No data", `between ${around[0]} and ${around[1]}`]]
      : [["GPS time", timeText(timeline.times[row])], ...timeline.fields.map(([label, text]) => [label, filled(text)])];
  const values = document.getElementById("values");
  values.replaceChildren(...fields.map(([label, text]) => element("span", {}, element("b", {}, label), text)));
  // It never shrinks, or the charts under the pointer would jump.
  values.style.minHeight = `${values.offsetHeight}px`;
}


// The charts. Plotly reads tags in labels, so every id passes through `plain`, and axes count rows, never ids.
"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const BLUE = "#3572b0", PALE = "#9dc0e3", AMBER = "#e39a2d", RED = "#c9413a", GREY = "#e3e8ee", INK = "#1d2733";

const byId = (id) => document.getElementById(id);
const plain = (text) => String(text).replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const short = (text) => plain(text.length > 32 ? `${text.slice(0, 31)}…` : text);
const number = (value) => value.toLocaleString("en", { maximumFractionDigits: 3 });
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const column = (rows, key) => rows.map((row) => row[key]);
const titled = (text, more) => ({ title: { text: capital(text) }, automargin: true, zeroline: false, ...more });

function draw(id, traces, layout) {
  const shared = {
    font: { family: "system-ui, sans-serif", size: 13, color: INK },
    margin: { l: 10, r: 20, t: 10, b: 30 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    showlegend: false,
    hovermode: "closest",
  };
  return Plotly.react(byId(id), traces, { ...shared, ...layout }, { displayModeBar: false, responsive: true });
}

function rowsLayout(labels, title, rowHeight = 22) {
  const tickvals = labels.map((_, row) => row);
  return {
    height: 90 + rowHeight * labels.length,
    barmode: "overlay",
    xaxis: titled(title, { rangemode: "tozero" }),
    yaxis: { tickvals, ticktext: labels.map(short), range: [labels.length - 0.5, -0.5], automargin: true,
      ticklabelstandoff: 6, showgrid: false, zeroline: false, fixedrange: true },
  };
}

function countsLayout(labels, largest) {
  const layout = rowsLayout(labels, `${data.words.task}s`);
  if (largest < 20) layout.xaxis.dtick = 1;
  return { ...layout, showlegend: true };
}

function rowBars(name, lengths, color, more) {
  const y = lengths.map((_, row) => row);
  return { type: "bar", orientation: "h", name, x: lengths, y, marker: { color }, hoverinfo: "skip", ...more };
}

function drawCounts(id, counts, alarming) {
  const all = counts.reduce((sum, [, size]) => sum + size, 0);
  const share = (size) => (size && size * 200 < all ? "under 1" : Math.round((100 * size) / all));
  draw(id, [{
    type: "bar", x: column(counts, 0), y: column(counts, 1), hoverinfo: "skip", textposition: "outside", cliponaxis: false,
    text: counts.map(([, size]) => `${number(size)} (${share(size)}%)`),
    marker: { color: counts.map(([label]) => alarming[label] || BLUE) },
  }], { height: 210, margin: { l: 10, r: 10, t: 24, b: 30 }, xaxis: { type: "category", fixedrange: true },
    yaxis: { visible: false, fixedrange: true } });
}

function drawLoads({ rows }) {
  const widest = 2 * Math.max(1, ...column(rows, "load"));
  const hovertext = rows.map((row) => `${plain(row.unit)}: ${row.load} of ${row.capacity}, at most ${row.max_capacity}`
    + (row.seat_value ? `<br>One more would improve the plan by ${number(row.seat_value)}` : ""));
  const traces = [
    rowBars("Capacity", rows.map((row) => Math.min(row.capacity, widest)), GREY, { hoverinfo: "text", hovertext }),
    rowBars("Load", rows.map((row) => Math.min(row.load, row.capacity)), BLUE, { width: 0.5 }),
    rowBars("Over capacity", rows.map((row) => Math.max(0, row.load - row.capacity)), AMBER,
      { width: 0.5, base: rows.map((row) => Math.min(row.load, row.capacity)) }),
    { type: "scatter", mode: "text", textposition: "middle right", hoverinfo: "skip", showlegend: false, cliponaxis: false,
      x: rows.map((row) => Math.max(row.load, Math.min(row.capacity, widest))), y: rows.map((_, row) => row),
      text: rows.map((row) => (row.closed ? " closed" : ` ${number(row.load)} of ${number(row.capacity)}`)) },
  ];
  draw("loads", traces, { ...countsLayout(column(rows, "unit"), widest), margin: { l: 10, r: 80, t: 10, b: 30 } });
}

function drawResources({ rows }) {
  const more = { text: rows.map((row) => number(row[1])), textposition: "outside", cliponaxis: false };
  draw("resources", [rowBars("", column(rows, 1), BLUE, more)], rowsLayout(column(rows, 0), "resource"));
}

function drawGantt(allBars) {
  const { units, absent, first_start: first } = data.gantt;
  const bars = allBars.filter((bar) => units.includes(bar[1])).sort((a, b) => units.indexOf(a[1]) - units.indexOf(b[1]) || a[2] - b[2]);
  const finish = Math.max(...column(bars, 3));
  const layout = rowsLayout(units.map((unit) => (absent.includes(unit) ? `${unit} (unavailable)` : unit)), first ? `time (${number(first[0])} is ${first[1]})` : "time", 32);
  draw("gantt", [{
    type: "bar", orientation: "h", y: bars.map((bar) => units.indexOf(bar[1])), base: column(bars, 2),
    x: bars.map((bar) => bar[3] - bar[2]), text: bars.map((bar) => short(bar[0])), textangle: 0,
    textposition: "inside", insidetextanchor: "middle", hoverinfo: "text",
    hovertext: bars.map(([task, unit, start, end]) => `${plain(task)}<br>${plain(unit)}, ${number(start)} to ${number(end)}`),
    marker: { color: bars.map((bar) => (bar[3] === finish ? AMBER : PALE)), line: { color: "#fff", width: 1.5 } },
  }], { ...layout, uniformtext: { mode: "hide", minsize: 10 }, margin: { l: 10, r: 50, t: 26, b: 30 },
    shapes: [{ type: "line", x0: finish, x1: finish, yref: "paper", y0: 0, y1: 1, line: { color: INK, dash: "dot", width: 1 } }],
    annotations: [{ x: finish, yref: "paper", y: 1, yanchor: "bottom", showarrow: false, text: `done at ${number(finish)}` }] });
}

function drawFront(picked) {
  const { points, criteria, is_line: isLine } = data.front;
  const [[x, xName], [y, yName]] = criteria.slice(-2);
  const chosen = points.find((point) => point.chosen);
  const colours = criteria.length === 3
    ? { color: column(points, "worst"), colorscale: "Viridis", colorbar: { title: { text: "Worst" }, thickness: 12 } }
    : { color: BLUE };
  const mark = (name, point, marker) => ({ type: "scatter", mode: "markers", name, x: [point[x]], y: [point[y]], marker, hoverinfo: "skip" });
  return draw("front", [
    { type: "scatter", mode: isLine ? "lines+markers" : "markers", name: "Plan", x: column(points, x), y: column(points, y),
      marker: { ...colours, size: points.length > 200 ? 5 : 9, symbol: points.map((point) => (point.proven ? "circle" : "circle-open")) },
      hoverinfo: "text", hovertext: points.map((point) => `Plan ${point.solution}${point.proven ? "" : " (not proven)"}<br>`
        + criteria.map(([key, name]) => `${name} ${number(point[key])}`).join("<br>")) },
    mark("Chosen", chosen, { symbol: "star", size: 17, color: AMBER }),
    mark("Picked", picked, { symbol: "circle-open", size: 21, color: INK, line: { width: 2 } }),
  ], { height: 370, showlegend: true, uirevision: "kept", xaxis: titled(xName), yaxis: titled(yName) });
}

function drawMinimums(id, rows) {
  draw(id, [rowBars("Minimum", column(rows, 2), "#f0b9b5"), rowBars("Load", column(rows, 1), BLUE, { width: 0.5 })],
    countsLayout(column(rows, 0), Math.max(...column(rows, 2))));
}

function drawCompetition(id, links) {
  const tasks = [...new Set(column(links, 0))], units = [...new Set(column(links, 1))];
  const stranded = links.reduce((sum, [, unit, size]) => sum + (unit === null ? size : 0), 0);
  draw(id, [{
    type: "sankey", arrangement: "fixed", hoverinfo: "skip", textfont: { size: 12, color: INK, shadow: "none" },
    node: { pad: 8, thickness: 12, line: { width: 0 },
      label: [...tasks.map(short), ...units.map((unit) => (unit === null ? `Not placed: ${number(stranded)}` : plain(unit)))],
      color: [...tasks.map(() => INK), ...units.map((unit) => (unit === null ? RED : BLUE))] },
    link: { source: links.map(([task]) => tasks.indexOf(task)), target: links.map(([, unit]) => tasks.length + units.indexOf(unit)),
      value: column(links, 2), color: links.map(([, unit]) => (unit === null ? "#f0b9b5" : "#d3e3f3")) },
  }], { height: 40 + 28 * Math.max(tasks.length, units.length), margin: { l: 0, r: 0, t: 10, b: 10 } });
}

data.blocks.forEach((block, index) => {
  if (block.minimums) drawMinimums(`block-${index}`, block.minimums);
  else if (block.links.length) drawCompetition(`block-${index}`, block.links);
});
if (data.ranks.length) drawCounts("ranks", data.ranks, { "not placed": RED });
if (data.loads && data.loads.spread) drawCounts("spread", data.loads.spread, { "over capacity": AMBER });
if (data.loads) drawLoads(data.loads);
if (data.resources) drawResources(data.resources);
if (data.gantt) drawGantt(data.gantt.bars);

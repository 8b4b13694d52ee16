// The charts, from the data that `charts.py` gives.
"use strict";
const data = JSON.parse(byId("data").textContent);
const BLUE = "#3572b0", PALE = "#9dc0e3", AMBER = "#e39a2d", RED = "#c9413a", PINK = "#f0b9b5", GREY = "#e3e8ee", INK = "#1d2733";

const column = (rows, key) => rows.map((row) => row[key]);

// A chart with a row for each label. `paint` gets the means to put a bar or a text in a row.
function drawRows(id, { labels, title, range, keys = [], leastStep = 0, rowHeight = 22, canZoom = false, say }, paint) {
  draw(id, LEGEND + rowHeight * labels.length + AXIS, (svg, width) => {
    const names = labels.map((text) => short(text, Math.min(32, Math.floor(width / 3 / LETTER))));
    const area = { left: widest(names) + 16, right: width - 90, top: LEGEND, bottom: LEGEND + rowHeight * labels.length };
    const shown = byId(id).zoom?.[0] ?? (range[1] > range[0] ? range : [range[0], range[0] + 1]);
    const x = xAxis(svg, area, shown, title, leastStep, say), y = (row) => LEGEND + rowHeight * (row + 0.5);
    names.forEach((name, row) => hint(label(svg, area.left - 8, y(row), name, "end", { class: "ytick" }), labels[row]));
    legend(svg, area.left, keys);
    const layer = clipped(svg, area);
    const bar = (row, from, to, fill, share = 0.8) =>
      box(layer, x(from), y(row) - (share * rowHeight) / 2, x(to) - x(from), share * rowHeight, fill, { class: "point" });
    paint({ svg, area, x, y, bar, after: (row, value, text) => label(svg, x(value) + 5, y(row), text) });
    if (canZoom) zoomable(svg, area, shown);
  });
}

function drawCounts(id, counts, alarming) {
  const all = counts.reduce((sum, [, size]) => sum + size, 0);
  const share = (size) => (size && size * 200 < all ? "under 1" : Math.round((100 * size) / all));
  draw(id, 210, (svg, width) => {
    const band = width / counts.length, y = scale([0, Math.max(1, ...column(counts, 1))], 180, 36);
    counts.forEach(([name, size], index) => {
      const middle = band * (index + 0.5), parts = [number(size), `(${share(size)}%)`];
      box(svg, middle - 0.4 * band, y(size), 0.8 * band, y(0) - y(size), alarming[name] || BLUE, { class: "point" });
      (widest([parts.join(" ")]) < band ? [parts.join(" ")] : parts.reverse())
        .forEach((text, line) => label(svg, middle, y(size) - 10 - 15 * line, text, "middle"));
      label(svg, middle, 194, name, "middle");
    });
  });
}

function drawLoads({ rows }) {
  const longest = 2 * Math.max(1, ...column(rows, "load"));
  const seats = rows.map((row) => Math.min(row.capacity ?? Infinity, longest));
  drawRows("loads", {
    labels: column(rows, "unit"), title: data.words.tasks, leastStep: 1, range: [0, Math.max(...seats, ...column(rows, "load"))],
    keys: [["Capacity", GREY], ["Load", BLUE], ["Over capacity", AMBER]],
  }, ({ bar, after }) => rows.forEach((row, index) => {
    const within = Math.min(row.load, row.capacity ?? Infinity);
    const fill = row.capacity === null ? `${number(row.load)}, no limit` : `${number(row.load)} of ${number(row.capacity)}`;
    const text = `${row.unit}: ${fill}` + (row.max_capacity === null ? "" : `, at most ${row.max_capacity}`)
      + (row.seat_value ? `\nOne more would improve the plan by ${number(row.seat_value)}` : "");
    [bar(index, 0, seats[index], GREY), bar(index, 0, within, BLUE, 0.5), bar(index, within, row.load, AMBER, 0.5)]
      .forEach((part) => hint(part, text));
    after(index, Math.max(row.load, seats[index]), row.closed ? "closed" : fill);
  }));
}

function drawResources({ rows }) {
  drawRows("resources", { labels: column(rows, 0), title: "resource", range: [0, Math.max(...column(rows, 1))] },
    ({ bar, after }) => rows.forEach(([, amount], index) => {
      bar(index, 0, amount, BLUE);
      after(index, amount, number(amount));
    }));
}

function drawMinimums(id, rows) {
  drawRows(id, {
    labels: column(rows, 0), title: data.words.tasks, leastStep: 1, range: [0, Math.max(...column(rows, 1), ...column(rows, 2))],
    keys: [["Minimum", PINK], ["Load", BLUE]],
  }, ({ bar }) => rows.forEach(([, load, minimum], index) => {
    bar(index, 0, minimum, PINK);
    bar(index, 0, load, BLUE, 0.5);
  }));
}

function drawGantt(allBars) {
  const { units, absent, first_start: first, is_clock: isClock } = data.gantt, say = isClock ? clock : number;
  const bars = allBars.filter((bar) => units.includes(bar[1])), finish = Math.max(...column(bars, 3));
  drawRows("gantt", {
    labels: units.map((unit) => (absent.includes(unit) ? `${unit} (unavailable)` : unit)), rowHeight: 32, canZoom: true,
    title: first ? `time (${number(first[0])} is ${first[1]})` : "time", say: isClock && clock,
    range: [Math.min(isClock ? finish : 0, ...column(bars, 2)), finish],
  }, ({ svg, area, x, y, bar }) => {
    for (const [task, unit, start, end] of bars) {
      const row = units.indexOf(unit), [from, to] = [Math.max(x(start), area.left), Math.min(x(end), area.right)];
      const shape = bar(row, start, end, end === finish ? AMBER : PALE);
      hint(shape, `${task}\n${unit}, ${say(start)} to ${say(end)}`);
      if (to - from > 4) shape.setAttribute("stroke", "#fff");
      if (0.85 * widest([short(task)]) < to - from) label(svg, (from + to) / 2, y(row), short(task), "middle", { class: "inside" });
    }
    if (x(finish) > area.right + 1) return;
    add(svg, "line", { x1: x(finish), x2: x(finish), y1: area.top, y2: area.bottom, stroke: INK, "stroke-dasharray": "2 3" });
    label(svg, x(finish), area.top - 10, `done at ${say(finish)}`, "middle");
  });
}

function padded(values) {
  const low = Math.min(...values), high = Math.max(...values), margin = 0.06 * (high - low) || 1;
  return [low - margin, high + margin];
}

// With three criteria, a point's colour shows the first. A click picks the nearest point.
function drawFront(picked, onPick) {
  const { points, criteria, is_line: isLine } = data.front;
  const [[xKey, xName], [yKey, yName]] = criteria.slice(-2);
  const levels = criteria.length === 3 ? [...new Set(column(points, "worst"))].sort((a, b) => a - b) : [];
  const shade = (share) => `hsl(${270 - 220 * share} 65% ${30 + 18 * share}%)`;
  const colour = (worst) => (levels.length > 1 ? shade(levels.indexOf(worst) / (levels.length - 1)) : BLUE);
  const keyed = levels.length > 3 ? [levels[0], levels[levels.length >> 1], levels.at(-1)] : levels;
  draw("front", 370, (svg, width) => {
    const [xRange, yRange] = byId("front").zoom ?? [xKey, yKey].map((key) => padded(column(points, key)));
    const marks = ticks(yRange, 6);
    const area = { left: 36 + widest(column(marks, 1)), right: width - 20, top: LEGEND, bottom: 370 - AXIS };
    const x = xAxis(svg, area, xRange, xName), y = scale(yRange, area.bottom, area.top);
    for (const [value, text] of marks) {
      add(svg, "line", { class: "grid", x1: area.left, x2: area.right, y1: y(value), y2: y(value) });
      label(svg, area.left - 6, y(value), text, "end");
    }
    label(svg, -(area.top + area.bottom) / 2, 10, capital(yName), "middle", { transform: "rotate(-90)" });
    const plans = keyed.length ? keyed.map((worst) => [`Worst ${number(worst)}`, colour(worst), "●"]) : [["Plan", BLUE, "●"]];
    legend(svg, 24, [...plans, ["Chosen", AMBER, "★"], ["Picked", INK, "◯"]]);

    const layer = clipped(svg, area), at = (point) => [x(point[xKey]), y(point[yKey])];
    const circle = (point, r, style) => add(layer, "circle", { cx: at(point)[0], cy: at(point)[1], r, ...style });
    if (isLine) add(layer, "polyline", { points: points.map(at).join(" "), fill: "none", stroke: BLUE, "stroke-width": 2 });
    for (const point of points) {
      const stroke = colour(point.worst);
      const dot = circle(point, points.length > 200 ? 2 : 4, { class: "point", stroke, fill: point.proven ? stroke : "#fff" });
      const figures = criteria.map(([key, name]) => `\n${name} ${number(point[key])}`).join("");
      hint(dot, `Plan ${point.solution}${point.proven ? "" : " (not proven)"}${figures}`);
    }
    label(layer, ...at(points.find((point) => point.chosen)), "★", "middle", { class: "star", fill: AMBER });
    circle(picked, 11, { fill: "none", stroke: INK, "stroke-width": 2 });
    zoomable(svg, area, xRange, yRange, ([clickX, clickY]) => {
      const distances = points.map(at).map(([pointX, pointY]) => Math.hypot(pointX - clickX, pointY - clickY));
      const nearest = Math.min(...distances);
      if (nearest < 20) onPick(distances.indexOf(nearest));
    });
  });
}

// Bands from the tasks on the left to where they are on the right, as thick as they are many.
function drawCompetition(id, links) {
  const sides = [0, 1].map((side) => [...new Set(column(links, side))]), gap = 12, thickness = 12;
  const sizeOf = (some) => some.reduce((sum, link) => sum + link[2], 0);
  const most = Math.max(...sides.map((names) => names.length)), height = 40 + 28 * most;
  const perTask = (height - 20 - gap * (most - 1)) / sizeOf(links);
  draw(id, height, (svg, width) => {
    const bands = add(svg, "g");
    const tops = sides.map((names, side) => {
      let next = (height - perTask * sizeOf(links) - gap * (names.length - 1)) / 2;
      return new Map(names.map((name) => {
        const top = next, size = sizeOf(links.filter((link) => link[side] === name));
        box(svg, side * (width - thickness), top, thickness, Math.max(1, perTask * size), side ? (name === null ? RED : BLUE) : INK);
        const text = side ? name ?? `Not placed: ${number(size)}` : short(name);
        label(svg, side ? width - thickness - 4 : thickness + 4, top + (perTask * size) / 2, text, side ? "end" : "start");
        next += perTask * size + gap;
        return [name, top];
      }));
    });
    for (const link of links) {
      const depth = perTask * link[2], middle = width / 2, [x0, x1] = [thickness, width - thickness];
      const [y0, y1] = tops.map((top, side) => top.set(link[side], top.get(link[side]) + depth).get(link[side]) - depth);
      const d = `M${x0},${y0}C${middle},${y0} ${middle},${y1} ${x1},${y1}v${depth}`
        + `C${middle},${y1 + depth} ${middle},${y0 + depth} ${x0},${y0 + depth}z`;
      add(bands, "path", { d, fill: link[1] === null ? PINK : "#d3e3f3", opacity: 0.85 });
    }
  });
}

data.blocks.forEach((block, index) => {
  if (block.minimums) drawMinimums(`block-${index}`, block.minimums);
  else if (block.links.length) drawCompetition(`block-${index}`, block.links);
});
if (data.ranks.length) drawCounts("ranks", data.ranks, { "not placed": RED });
if (data.fared?.received) drawCounts("received", data.fared.received, { 0: RED });
if (data.fared?.totals.length) drawCounts("totals", data.fared.totals, {});
if (data.loads && data.loads.spread) drawCounts("spread", data.loads.spread, { "over capacity": AMBER });
if (data.loads) drawLoads(data.loads);
if (data.resources) drawResources(data.resources);
if (data.gantt) drawGantt(data.gantt.bars);

// What every chart is made of: SVG shapes, axes, a legend and zooming. Ids enter as textContent alone.
"use strict";
const LETTER = 7.2, LEGEND = 26, AXIS = 46; // pixels: a letter's width, and the heights of a legend and an axis

const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en", { maximumFractionDigits: 3 });
const clock = (hours) => new Date(Math.round(hours * 3600) * 1000).toISOString().slice(11, 19).replace(/:00$/, "");
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const short = (text, most = 32) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const widest = (texts) => LETTER * Math.max(0, ...texts.map((text) => text.length));
const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);

function add(parent, tag, attributes = {}, text = "") {
  const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

const label = (parent, x, y, text, anchor = "start", more = {}) =>
  add(parent, "text", { x, y, "text-anchor": anchor, dy: "0.35em", ...more }, text);
const box = (parent, x, y, width, height, fill, more = {}) => add(parent, "rect", { x, y, width, height, fill, ...more });
const hint = (node, text) => add(node, "title", {}, text);

// Have `paint(svg, width)` fill an element, now and whenever its width changes.
function draw(id, height, paint) {
  const holder = byId(id);
  holder.repaint = () => {
    const width = (holder.paintedWidth = holder.clientWidth);
    holder.replaceChildren();
    paint(add(holder, "svg", { class: "chart", viewBox: `0 0 ${width} ${height}` }), width);
  };
  holder.repaint();
  holder.onResize ??= () => holder.clientWidth !== holder.paintedWidth && holder.repaint();
  addEventListener("resize", holder.onResize);
}

// About `count` round values in a range, each with its text.
function ticks([low, high], count, leastStep = 0) {
  const rough = Math.max((high - low) / Math.max(2, count), leastStep), power = Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** power).find((round) => round >= rough * 0.999);
  const first = Math.ceil(low / step), digits = { maximumFractionDigits: Math.min(20, Math.max(0, -power)) };
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step || 0)
    .map((value) => [value, value.toLocaleString("en", digits)]);
}

// Draw the horizontal axis under an area, and give its scale.
function xAxis(svg, { left, right, top, bottom }, range, title, leastStep, say) {
  const x = scale(range, left, right), room = Math.max(80, 20 + widest(range.map(Math.round).map(number)));
  for (const [value, text] of ticks(range, (right - left) / room, leastStep)) {
    add(svg, "line", { class: "grid", x1: x(value), x2: x(value), y1: top, y2: bottom });
    label(svg, x(value), bottom + 12, say ? say(value) : text, "middle");
  }
  label(svg, (left + right) / 2, bottom + 34, capital(title), "middle");
  return x;
}

// Each entry is a name, a colour and perhaps a sign.
function legend(svg, left, entries) {
  const line = label(svg, left, 10, "");
  entries.forEach(([name, fill, sign = "■"], index) => {
    add(line, "tspan", { fill, dx: index && 18 }, `${sign} `);
    add(line, "tspan", {}, name);
  });
}

// A layer that shows nothing outside an area.
function clipped(svg, { left, right, top, bottom }) {
  const [width, height] = [Math.max(0, right - left), bottom - top];
  return add(svg, "svg", { x: left, y: top, width, height, viewBox: `${left} ${top} ${width} ${height}` });
}

// Dragging sets the element's `zoom` to the ranges dragged over, and a double click clears it. A plain click
// goes to `onClick`. Without `yRange`, only the horizontal axis zooms.
function zoomable(svg, area, xRange, yRange, onClick) {
  const holder = svg.parentNode, { left, right, top, bottom } = area;
  const place = (event) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    return [Math.min(Math.max(x, left), right), Math.min(Math.max(y, top), bottom)];
  };
  const zoomTo = (zoom) => { holder.zoom = zoom; holder.repaint(); };
  svg.classList.add("zoomable");
  svg.onmousedown = (press) => {
    if (press.button) return;
    if (press.detail > 1) return zoomTo(null);
    const from = place(press), band = box(svg, 0, 0, 0, 0, "#1d273322");
    const spans = (event) => place(event).map((to, axis) =>
      (axis && !yRange ? [top, bottom] : [Math.min(from[axis], to), Math.max(from[axis], to)]));
    svg.onmousemove = (event) => {
      const [[x0, x1], [y0, y1]] = spans(event);
      Object.entries({ x: x0, y: y0, width: x1 - x0, height: y1 - y0 }).forEach((each) => band.setAttribute(...each));
    };
    addEventListener("mouseup", (event) => {
      svg.onmousemove = null;
      band.remove();
      const [xs, ys] = spans(event);
      if (xs[1] - xs[0] < 5 || ys[1] - ys[0] < 5) return onClick?.(from);
      const toValues = (pixels, ends, range) => range && pixels.map(scale(ends, ...range));
      zoomTo([toValues(xs, [left, right], xRange), toValues(ys.reverse(), [bottom, top], yRange)]);
    }, { once: true });
  };
}

function fillTable(table, headers, rows) {
  const line = (tag, cells) => {
    const row = document.createElement("tr");
    for (const cell of cells) {
      row.appendChild(document.createElement(tag)).textContent = typeof cell === "number" ? number(cell) : cell ?? "";
    }
    return row;
  };
  table.replaceChildren();
  if (!rows.length) return;
  table.createTHead().append(line("th", headers));
  table.createTBody().append(...rows.map((cells) => line("td", cells)));
}

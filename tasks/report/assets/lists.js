// Picking a plan, and searching who goes where. Ids enter the page as textContent alone.
"use strict";
const MOST_MATCHES = 200;

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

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

function describe(point) {
  const chosen = data.front.points.find((other) => other.chosen);
  const figures = data.front.criteria.map(([key, name]) => {
    const step = point[key] - chosen[key];
    return `${name} ${number(point[key])}` + (step ? ` (${step > 0 ? "+" : "−"}${number(Math.abs(step))})` : "");
  }).join(", ");
  if (point.chosen) return `This is the chosen plan: ${figures}.`;
  const changes = point.count === 1 ? `1 ${data.words.task} changes` : `${number(point.count)} ${data.words.tasks} change`;
  const cut = point.count > point.rows.length ? ` (the first ${point.rows.length} are listed)` : "";
  return `${capital(figures)}. ${changes}${cut}. To use this plan, run again with --point ${point.solution}.`;
}

function showSchedule(point) {
  const isWhole = !data.gantt.is_merged && point.count === point.rows.length;
  const moved = new Map(isWhole ? point.rows.map(([task, , , ...place]) => [task, [task, ...place]]) : []);
  const kept = data.gantt.bars.filter(([task]) => !moved.has(task));
  byId("gantt-title").textContent = isWhole && !point.chosen ? `Schedule of plan ${point.solution}` : "Schedule of the chosen plan";
  drawGantt([...kept, ...moved.values()]);
}

function pick(index) {
  const point = data.front.points[index];
  byId("point").value = index;
  byId("picked").textContent = describe(point);
  fillTable(byId("differences"), [data.words.task, "chosen plan", `plan ${point.solution}`], point.rows.map((row) => row.slice(0, 3)));
  if (data.gantt) showSchedule(point);
  drawFront(point, pick);
}

function setUpFront() {
  const { points } = data.front;
  points.forEach((point, index) => byId("point").add(new Option(`${point.solution}${point.chosen ? " (chosen)" : ""}`, index)));
  byId("point").addEventListener("change", (event) => pick(Number(event.target.value)));
  pick(points.findIndex((point) => point.chosen));
}

function setUpSearch() {
  const { headers, columns, count } = data.people;
  const cells = (row) => columns.map((values) => values[row]);
  const rows = columns[0].map((_, row) => row);
  let texts;
  const search = () => {
    const wanted = folded(byId("search").value.trim());
    if (wanted) texts ??= rows.map((row) => folded(cells(row).filter((cell) => typeof cell === "string").join("\n")));
    const found = wanted ? rows.filter((row) => texts[row].includes(wanted)) : rows;
    fillTable(byId("people"), headers, found.slice(0, MOST_MATCHES).map(cells));
    byId("matches").textContent = `${number(found.length)} of ${number(count)}`
      + (found.length > MOST_MATCHES ? `; the first ${MOST_MATCHES} are shown` : "")
      + (count > rows.length ? `. Only ${number(rows.length)} rows can be searched here; all are in the table assignments.` : "");
  };
  byId("search").addEventListener("input", search);
  search();
}

if (data.front) setUpFront();
setUpSearch();

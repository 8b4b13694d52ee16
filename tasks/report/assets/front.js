// Picking a plan among the trade-offs. Ids enter the page as textContent alone.
"use strict";

function describe(point) {
  const chosen = data.front.points.find((other) => other.chosen);
  const figures = data.front.criteria.map(([key, name]) => {
    const step = point[key] - chosen[key];
    return `${name} ${number(point[key])}` + (step ? ` (${step > 0 ? "+" : "−"}${number(Math.abs(step))})` : "");
  }).join(", ");
  if (point.chosen) return `This is the chosen plan: ${figures}.`;
  const changes = point.count === 1 ? `1 ${data.words.task} changes` : `${number(point.count)} ${data.words.tasks} change`;
  const cut = point.count > point.rows.length ? ` (the first ${point.rows.length} are listed)` : "";
  const how = byId("use-point") ? "" : ` To use this plan, run again with --point ${point.solution}.`;
  return `${capital(figures)}. ${changes}${cut}.${how}`;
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
  if (byId("use-point")) Object.assign(byId("use-point"), { value: point.solution, disabled: point.chosen });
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

if (data.front) setUpFront();

// One person's week, and one section's list, from the data that `weeks.py` gives.
"use strict";
const { units, seats, waiting, meetings, reasons } = data.weeks;
const people = data.weeks.labels ?? data.weeks.people;

const where = (columns, key, value, wanted) => columns[wanted].filter((_, row) => columns[key][row] === value);
const nameOf = (unit) => [unit.course, unit.part, unit.section, unit.slot].filter(Boolean).join(" ");

function fillList(id, texts) {
  byId(id).replaceChildren(...texts.map((text) => Object.assign(document.createElement("li"), { textContent: text })));
}

function drawWeek(taken) {
  const own = meetings.filter((meeting) => taken.includes(meeting.unit));
  const dayOf = ({ day, weeks }) => (weeks ? `${day} (weeks ${weeks})` : day);
  const days = [...new Set(own.map(dayOf))];
  byId("week").hidden = !own.length;
  if (!own.length) return;
  const hours = own.flatMap(({ start, end }) => [start / 60, end / 60]);
  const range = [Math.floor(Math.min(...hours)), Math.ceil(Math.max(...hours))];
  drawRows("week", { labels: days, title: "hour of the day", range, leastStep: 1, rowHeight: 34 }, ({ svg, x, y, bar }) => {
    for (const meeting of own) {
      const row = days.indexOf(dayOf(meeting)), unit = units[meeting.unit];
      const from = meeting.start / 60, to = Math.max(meeting.end / 60, from + 0.1);
      const shape = bar(row, from, to, PALE), room = Math.floor((x(to) - x(from) - 6) / 6);
      shape.setAttribute("stroke", "#fff");
      hint(shape, `${nameOf(unit)}: ${unit.meets}`);
      if (room > 2) label(svg, x(from) + 4, y(row), short(nameOf(unit), room), "start", { class: "inside" });
    }
  });
}

function showPerson() {
  const wanted = folded(byId("whose").value.trim());
  const exact = data.weeks.people.findIndex((name) => folded(name) === wanted);
  const person = exact >= 0 ? exact : people.findIndex((name) => folded(name).includes(wanted));
  const taken = where(seats, "person", person, "unit");
  const isCut = data.weeks.is_cut && person >= seats.person.at(-1);
  byId("whose-week").textContent = person < 0 ? "Nobody has that id or name."
    : isCut ? `This page is too large to hold all of ${people[person]}'s week: see the table enrolments.`
    : taken.length ? people[person] : `${people[person]} has no ${data.words.unit}.`;
  const keys = ["course", "part", "section", "slot", "meets"].filter((key) => taken.some((unit) => units[unit][key]));
  fillTable(byId("taken"), keys.map((key) => (key === "course" ? data.words.unit : key)), taken.map((unit) => keys.map((key) => units[unit][key])));
  fillList("missed", where(reasons, "person", person, "text"));
  drawWeek(taken);
}

function showList() {
  const index = Number(byId("which").value), unit = units[index];
  const names = (columns) => where(columns, "unit", index, "person").map((person) => people[person]);
  const [inside, queue] = [names(seats), names(waiting)];
  const fill = `${number(unit.load)}${unit.capacity === null ? "" : ` of ${number(unit.capacity)}`} taken`;
  byId("about").textContent = [unit.meets, fill, inside.length < unit.load && `${inside.length} are shown`].filter(Boolean).join(" · ");
  fillList("inside", inside);
  const first = queue.length < data.weeks.most_waiting ? "" : ` (the first ${queue.length})`;
  byId("queue").textContent = queue.length ? `Waiting, in order${first}: ${queue.join(", ")}` : "";
}

units.forEach((unit, index) => byId("which").add(new Option(nameOf(unit), index)));
byId("which").addEventListener("change", showList);
byId("whose").addEventListener("input", showPerson);
showPerson();
showList();

// Searching who goes where. Ids enter the page as textContent alone.
"use strict";
const MOST_MATCHES = 200;

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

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

setUpSearch();

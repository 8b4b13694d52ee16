// The pages of the nightly runs: the charts of trends, and showing a new run without a reload.
"use strict";
const POLL_SECONDS = 2, DAY = 86_400_000, TREND_HEIGHT = 150;

function drawTrend(holder, dates, statuses) {
  const values = JSON.parse(holder.dataset.values), known = values.filter((value) => value !== null);
  const { suffix, seconds } = holder.dataset, days = dates.map((date) => Date.parse(date) / DAY);
  const say = (value, text = number(value)) => (seconds ? clock((value * seconds) / 3600) : text + suffix);
  const [low, high] = [Math.min(...known), Math.max(...known)], margin = (high - low) / 8 || 1;
  const range = [low >= 0 ? Math.max(0, low - margin) : low - margin, Math.min(high + margin, suffix === "%" ? 100 : Infinity)];
  const levels = ticks(range, 4, known.every(Number.isInteger) ? 1 : 0).map(([value, text]) => [value, say(value, text)]);
  draw(holder.id, TREND_HEIGHT, (svg, width) => {
    const left = 10 + widest(levels.map(([, text]) => text)), top = 8, bottom = TREND_HEIGHT - 24;
    const x = scale([days[0] - 0.5, days.at(-1) + 0.5], left, width), y = scale(range, bottom, top);
    const band = Math.min(Math.max(2, x(1) - x(0)), 16);
    for (const [value, text] of levels) {
      add(svg, "line", { class: "grid", x1: left, x2: width, y1: y(value), y2: y(value) });
      label(svg, left - 6, y(value), text, "end");
    }
    for (const night of new Set([0, dates.length - 1])) {
      const half = widest([dates[night]]) / 2;
      label(svg, Math.min(Math.max(x(days[night]), left + half), width - half), bottom + 14, dates[night], "middle");
    }
    const steps = values.map((value, night) => {
      const isGap = value === null, middle = x(days[night]), isJoined = (step) => (values[night + step] ?? null) !== null;
      const isDotted = band > 6 || !(isJoined(-1) || isJoined(1));
      if (!isGap && isDotted) add(svg, "circle", { cx: middle, cy: y(value), r: 2.5 });
      const column = box(svg, middle - band / 2, top, band, bottom - top, isGap ? "#b3261e22" : "transparent", { class: isGap ? "gap" : "" });
      hint(column, `${dates[night]}: ${isGap ? statuses[night] : say(value)}`);
      return isGap ? "" : `${isJoined(-1) ? "L" : "M"}${middle},${y(value)}`;
    });
    add(svg, "path", { class: "line", d: steps.join(""), "pointer-events": "none" });
  });
}

function drawTrends() {
  for (const holder of document.querySelectorAll(".trend:empty")) {
    const { dates, statuses } = byId("charts").dataset;
    drawTrend(holder, JSON.parse(dates), JSON.parse(statuses));
  }
}

// Put fresh content in a part of the page, and keep the user's focus, choice, open details and scrolling.
function renew(part, fresh) {
  const all = (selector) => [...part.querySelectorAll(selector)];
  const nameOf = (node) => [node.tagName, node.getAttribute("href"), node.ariaLabel].join();
  const focusable = () => all("a, summary, .wide").filter((node) => nameOf(node) === nameOf(focused));
  const focused = document.activeElement, place = focusable().indexOf(focused), picked = part.length > 1 && part.value;
  const opened = all("details").map((node) => node.open), scrolled = all(".wide").map((node) => node.scrollLeft);
  for (const holder of all(".trend")) removeEventListener("resize", holder.onResize);
  const heading = focused.closest(".dataset")?.querySelector("a").href;
  part.replaceChildren(...fresh.childNodes);
  all("details").forEach((node, index) => (node.open = opened[index]));
  all(".wide").forEach((node, index) => (node.scrollLeft = scrolled[index] ?? 0));
  if (all("option").some((option) => option.value === picked)) part.value = picked;
  if (place < 0) return;
  // A link to the last run goes when another comes. The focus then stays close by.
  const nearest = focusable()[place] ?? focusable()[0] ?? all("a").find((node) => node.href === heading) ?? all("a")[0];
  nearest?.focus({ preventScroll: true });
}

async function follow(note) {
  const parts = [...document.querySelectorAll("[data-live]")];
  const shown = new Map(parts.map((part) => [part, part.innerHTML])); // as it came, with no chart drawn
  drawTrends();
  for (let stamp = note.dataset.stamp; ; ) {
    await pause(POLL_SECONDS);
    const newStamp = document.hidden ? stamp : await textOf("/nights/stamp");
    const text = newStamp && newStamp !== stamp && (await textOf(location.href));
    if (!text) continue;
    stamp = newStamp;
    const page = new DOMParser().parseFromString(text, "text/html");
    for (const part of parts) {
      const fresh = page.getElementById(part.id);
      if (fresh.innerHTML === shown.get(part)) continue;
      shown.set(part, fresh.innerHTML);
      renew(part, fresh);
      note.textContent = `Updated at ${new Date().toLocaleTimeString()}.`;
    }
    drawTrends();
  }
}

async function textOf(address) {
  const answer = await ask(address);
  return answer?.ok ? answer.text().catch(() => null) : null;
}

// The next page of a list opens at that list.
addEventListener("click", ({ target }) => {
  if (target.matches("[aria-label=Pages] a")) target.hash = target.closest("section").id;
});
if (byId("updated")) follow(byId("updated"));

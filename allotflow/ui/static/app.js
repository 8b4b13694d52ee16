// What every page does. Users' text enters a page from the server's templates, or as textContent.
"use strict";

// The token is in a cookie by now, and should stay out of the history and of copied links.
{
  const address = new URL(location);
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}

// Ask the app, and give its answer; or show that it has gone, and give null.
async function ask(address, options) {
  const answer = await fetch(address, options).catch(() => null), isGone = !answer || answer.status === 403;
  document.getElementById("offline").hidden = !isGone;
  return isGone ? null : answer;
}

const pause = (seconds) => new Promise((resume) => setTimeout(resume, 1000 * seconds));

for (const button of document.querySelectorAll("[data-back]")) button.addEventListener("click", () => history.back());
for (const form of document.querySelectorAll("form[data-confirm]")) {
  form.addEventListener("submit", (event) => confirm(form.dataset.confirm) || event.preventDefault());
}

// Uploads, progress, and answers that take a while.
"use strict";

// Send each file to the workspace at `address`, or to a new one, and then show how they were read.
async function upload(files, address, tell) {
  if (!files.length) return;
  if (!address) {
    const name = files.length === 1 ? files[0].name.replace(/\.[^.]*$/, "") : "";
    const made = await ask("/work", { method: "POST", body: new URLSearchParams({ name }) });
    if (!made?.ok) return tell(await made?.text() ?? "");
    address = new URL(made.url).pathname;
  }
  const refusals = [];
  for (const file of files) {
    tell(`Taking ${file.name}…`);
    const sent = await fetch(`${address}/file?${new URLSearchParams({ name: file.name })}`, { method: "PUT", body: file }).catch(() => null);
    if (!sent?.ok) refusals.push(await sent?.text() ?? `${file.name} was not taken: it is too large, or could not be opened.`);
  }
  sessionStorage.setItem("refusals", refusals.join("\n"));
  location.assign(address);
}

// The files of what was dropped: of a folder, those that lie in it.
async function droppedFiles(items) {
  const inside = async (folder) => {
    const reader = folder.createReader(), all = [];
    for (let some; (some = await new Promise((give) => reader.readEntries(give))).length; ) all.push(...some);
    const visible = all.filter((entry) => entry.isFile && !/^(\.|~\$)/.test(entry.name));
    return Promise.all(visible.map((entry) => new Promise((give) => entry.file(give))));
  };
  const found = [...items].filter((item) => item.kind === "file").map((item) => {
    const entry = item.webkitGetAsEntry();
    return entry?.isDirectory ? inside(entry) : item.getAsFile();
  });
  return (await Promise.all(found)).flat();
}

for (const zone of document.querySelectorAll("[data-upload]")) {
  const send = (files) => upload(files, zone.dataset.upload, (text) => { zone.querySelector("[role=status]").textContent = text; });
  zone.querySelector("input").addEventListener("change", (event) => send([...event.target.files]));
  addEventListener("dragover", (event) => { event.preventDefault(); zone.classList.add("over"); });
  addEventListener("dragleave", () => zone.classList.remove("over"));
  addEventListener("drop", async (event) => { // anywhere on the page, or the browser would open the file
    event.preventDefault();
    zone.classList.remove("over");
    send(await droppedFiles(event.dataTransfer.items));
  });
}

const paragraph = (text, more = {}) => Object.assign(document.createElement("p"), { textContent: text, ...more });

{
  const refusals = (sessionStorage.getItem("refusals") ?? "").split("\n").filter(Boolean);
  document.querySelector("main").prepend(...refusals.map((text) => paragraph(text, { className: "notice", role: "alert" })));
  sessionStorage.removeItem("refusals");
}

async function follow(holder) {
  for (;;) {
    const answer = await ask(holder.dataset.progress);
    if (!answer) { await pause(2); continue; }
    const state = answer.ok ? await answer.json() : { is_done: true };
    if (state.is_done) return location.reload();
    const bar = holder.querySelector("progress"), doing = holder.querySelector("#doing");
    if (state.share === null) bar.removeAttribute("value");
    else bar.value = state.share;
    if (doing.textContent !== state.doing) doing.textContent = state.doing;
    holder.querySelector("#seconds").textContent = `(${state.seconds} s so far)`;
  }
}

async function fill(holder) {
  const answer = await ask(holder.dataset.lines);
  const lines = answer?.ok ? await answer.json() : [await answer?.text() ?? ""];
  holder.replaceChildren(...lines.map((line) => paragraph(line.trim(), { className: /^\s/.test(line) ? "indented" : "" })));
}

document.querySelectorAll("[data-progress]").forEach(follow);
document.querySelectorAll("[data-lines]").forEach(fill);

// A second click while a form is on its way would make a second plan.
for (const form of document.querySelectorAll("form[method=post]")) {
  form.addEventListener("submit", (event) => {
    if (form.ariaBusy) event.preventDefault();
    else if (!event.defaultPrevented) form.ariaBusy = "true";
  });
  addEventListener("pageshow", () => { form.ariaBusy = null; });
}

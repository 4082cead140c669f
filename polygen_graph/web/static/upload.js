// The upload page: what was understood of the files, with each column's role open to correction.
"use strict";

const upload = document.querySelector("#import-files");
const understood = document.querySelector("#understood");
const corrections = new Map(); // by header, as --role takes them
const ROLE_NAMES = { parent1: "mother", parent2: "father" };
const ROLE_WORDS = { passport: "other information", ignore: "leave out", plant: "a plant" };

function grid(header, rows) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const body = element("tbody", {}, ...rows.map((cells) => row("td", cells)));
  return element("div", { className: "table long" }, element("table", {}, element("thead", {}, row("th", header)), body));
}

function roleChoice(file, column) {
  const found = file.ignored.includes(column) ? "ignore" : file.used[column];
  const role = corrections.get(column) ?? ROLE_NAMES[found] ?? found ?? "";
  const offered = Object.values(file.used).includes("plant") ? ["ignore"] : file.roles; // a row per marker
  const options = [...new Set([role, ...offered])].map((each) => new Option(ROLE_WORDS[each] ?? (each || "not decided"), each));
  if (corrections.has(column)) options.push(new Option("recognise it", ""));
  const choice = element("select", { ariaLabel: `Role of ${column}` }, ...options);
  choice.addEventListener("change", () => {
    if (choice.value) corrections.set(column, choice.value);
    else corrections.delete(column);
    upload.requestSubmit(upload.querySelector("[value=check]"));
  });
  return choice;
}

function columnsOf(file, open) {
  const rows = file.columns.map(([column, cells]) => [column, roleChoice(file, column), cells.join(", ")]);
  if (!rows.length) return [];
  const summary = element("summary", {}, "Correct what a column holds");
  return [element("details", { open: open || corrections.size > 0 }, summary, grid(["Column", "Read as", "First values"], rows))];
}

function clear() {
  understood.replaceChildren();
  document.querySelector("#example").hidden = false;
}

function showFiles(files, refused) {
  document.querySelector("#example").hidden = true;
  understood.replaceChildren(element("h2", {}, refused ? "What was seen" : "What was understood"));
  for (const file of files) {
    const [headline, ...lines] = refused ? [file.name] : file.lines;
    understood.append(element("h3", {}, headline), element("ul", {}, ...lines.map((line) => element("li", {}, line))));
    const [header, ...plants] = file.first_plants;
    if (header && !refused) understood.append(grid(header, plants));
    understood.append(...columnsOf(file, refused));
  }
}

function showOutcome(reading, name) {
  const notes = [...reading.notes];
  if (JSON.parse(upload.dataset.stored).includes(name)) {
    notes.push(`${name} exists already. With these files added, it will hold ${reading.individuals.toLocaleString("en")} plants.`);
  }
  understood.append(...notes.map((note) => element("p", { className: "notice" }, note)));
  if (reading.conflicts.length) {
    const rows = reading.conflicts.slice(0, 200).map((each) => [each.id, each.field, each.stored, each.new]);
    understood.append(
      element("h3", {}, `Values that disagree with what is stored: ${reading.conflicts.length}`),
      grid(["Plant", "What", "Stored", "In the files"], rows),
    );
  }
  document.querySelector("#replace").hidden = !reading.conflicts.length;
  document.querySelector("#import").hidden = false;
}

onSubmit("#import-files", async (form, submitter) => {
  const name = form.elements.collection.value.trim();
  if (/[/\\]|^\.*$/.test(name)) throw new Error("Give the collection a name without slashes.");
  const path = `/collections/${encodeURIComponent(name)}`;
  const body = new FormData(form);
  for (const [column, role] of corrections) body.append("roles", `${column}=${role}`);
  if (submitter.value !== "check") {
    await call("POST", `/api${path}/files`, body);
    return location.assign(path);
  }
  body.set("dry_run", true);
  try {
    const reading = await call("POST", `/api${path}/files`, body);
    showFiles(reading.files, false);
    showOutcome(reading, name);
  } catch (refusal) {
    body.set("preview", true);
    const seen = await call("POST", `/api${path}/files`, body).catch(() => ({ files: [] }));
    const files = seen.files.filter((file) => file.columns.length);
    if (files.length) showFiles(files, true);
    else clear();
    throw refusal;
  }
});

upload.addEventListener("input", (event) => {
  if (event.target.closest("#import")) return;
  const { collection, files } = upload.elements;
  if (event.target === files) {
    collection.value ||= files.files[0]?.name.replace(/(\.[^.]*)?\.(gz|zip)$|\.[^.]*$/, "") ?? "";
    corrections.clear();
  }
  if (!understood.contains(event.target)) clear();
  document.querySelector("#import").hidden = true;
  document.querySelector("#replace input").checked = false;
});

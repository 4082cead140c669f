// The upload page: what was understood of the files, with each column's role and the table's shape open to correction.
"use strict";

const upload = document.querySelector("#import-files");
const understood = document.querySelector("#understood");
const corrections = new Map(); // by header, as --role takes them
const MOST_CODES = 16;
const DESCRIPTION = ["skip_rows", "id_column", "first_marker", "last_marker", "first_plant", "last_plant", "allele_columns", "codes", "markers_in"];
let pointing = "skip_rows"; // the option that the next click on a cell sets
let describingOpen = false;
let edits = 0; // an answer to a form that has since been changed is dropped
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
    checkAgain();
  });
  return choice;
}

function columnsOf(file, open) {
  const rows = file.columns.map(([column, cells]) => [column, roleChoice(file, column), cells.join(", ")]);
  if (!rows.length) return [];
  const summary = element("summary", {}, "Correct what a column holds");
  return [element("details", { open: open || corrections.size > 0 }, summary, grid(["Column", "Read as", "First values"], rows))];
}

function checkAgain() {
  upload.requestSubmit(upload.querySelector("[value=check]"));
}

// Pointing only fills in the form's options. “#3” is the third row or column, whatever its name.
function describing(file, open) {
  const panel = document.querySelector("#describing").content.firstElementChild.cloneNode(true);
  const fields = upload.elements;
  const inRows = fields.markers_in.value ? fields.markers_in.value === "rows" : Object.values(file.used).includes("plant");
  const [down, across] = inRows ? ["marker", "plant"] : ["plant", "marker"];
  const number = (name) => Number(fields[name].value.match(/^#(\d+)$/)?.[1]);
  const set = (name, value) => {
    fields[name][fields[name].type === "checkbox" ? "checked" : "value"] = value;
    checkAgain();
  };
  panel.open = describingOpen || open;
  panel.addEventListener("toggle", () => (describingOpen = panel.open));
  for (const copy of panel.querySelectorAll("[data-for]")) {
    const state = copy.type === "checkbox" ? "checked" : "value";
    copy[state] = fields[copy.dataset.for][state];
    copy.addEventListener("change", () => set(copy.dataset.for, copy[state]));
  }
  const tools = [...panel.querySelectorAll("[data-points]")];
  const choose = (name) => {
    pointing = name;
    for (const tool of tools) tool.ariaPressed = tool.dataset.points === name;
  };
  for (const tool of tools) tool.addEventListener("click", () => choose(tool.dataset.points));
  choose(pointing);

  const [columns, ...rows] = file.outline;
  const top = Math.min(...rows.map(([row]) => row).filter((row) => row > Number(fields.skip_rows.value)));
  const names = number("id_column") || Number(columns[1]);
  const within = (place, what, first) => place >= (number(`first_${what}`) || first) && !(place > number(`last_${what}`));
  const codes = new Set();
  function cell(row, column, text) {
    const isCall = within(row, down, top + !fields.no_header.checked) && within(column, across, names + 1);
    if (isCall && text) codes.add(text);
    const button = element("button", { type: "button", ariaLabel: `Row ${row}, column ${column}: ${text}` }, text);
    button.className = isCall ? "call" : row === top || (row > top && column === names) ? "name" : "";
    button.addEventListener("click", () => {
      const field = pointing;
      choose(tools[(tools.findIndex((tool) => tool.dataset.points === field) + 1) % tools.length].dataset.points);
      if (/marker|plant/.test(field)) fields.markers_in.value = inRows ? "rows" : "columns";
      set(field, field === "skip_rows" ? row - 1 : `#${field.endsWith(down) ? row : column}`);
    });
    return button;
  }
  const cells = rows.map(([row, ...texts]) => [row, ...texts.map((text, at) => cell(Number(row), Number(columns[at + 1]), text))]);
  panel.querySelector(".outline").append(grid(columns, cells));

  const meanings = new Map(fields.codes.value.split(",").filter((pair) => pair.includes("=")).map((pair) => pair.trim().split("=")));
  for (const code of codes.size <= MOST_CODES ? [...codes].sort() : []) {
    const meaning = element("input", { value: meanings.has(code) ? meanings.get(code) || "NA" : "" });
    meaning.addEventListener("input", () => {
      if (meaning.value.trim()) meanings.set(code, meaning.value.trim());
      else meanings.delete(code);
      fields.codes.value = [...meanings].map((pair) => pair.join("=")).join(", ");
    });
    panel.querySelector(".codes").append(element("label", {}, `${code} means`, meaning));
  }
  panel.querySelector(".codes").append(element("button", { value: "check" }, "Check again"));
  return panel;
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
    const items = lines.map((line) => element("li", { className: line.startsWith("Looks wrong") ? "notice" : "" }, line));
    understood.append(element("h3", {}, headline), element("ul", {}, ...items));
    const [header, ...plants] = file.first_plants;
    if (header && !refused) understood.append(grid(header, plants));
    understood.append(...columnsOf(file, refused));
    if (file.outline.length) understood.append(describing(file, refused || file.doubts.length > 0));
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
  document.querySelector("#conflicts").hidden = !reading.conflicts.length;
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
  const asked = ++edits;
  document.querySelector("#import").hidden = true;
  try {
    const reading = await call("POST", `/api${path}/files`, body);
    if (asked !== edits) return;
    showFiles(reading.files, false);
    showOutcome(reading, name);
  } catch (refusal) {
    body.set("preview", true);
    const seen = await call("POST", `/api${path}/files`, body).catch(() => ({ files: [] }));
    if (asked !== edits) return;
    if (seen.files.length) showFiles(seen.files, true);
    else clear();
    throw refusal;
  }
});

upload.addEventListener("input", (event) => {
  const { collection, files, who, keep, replace } = upload.elements;
  for (const choice of [keep, replace]) if (event.target !== who) choice.checked &&= choice === event.target;
  if (event.target.closest("#import") || event.target === who) return;
  edits++;
  if (event.target === files) {
    collection.value ||= files.files[0]?.name.replace(/(\.[^.]*)?\.(gz|zip)$|\.[^.]*$/, "") ?? "";
    corrections.clear();
    if (describingOpen) {
      for (const name of DESCRIPTION) upload.elements[name].value = "";
      upload.elements.no_header.checked = describingOpen = false;
    }
  }
  if (!understood.contains(event.target)) clear();
  document.querySelector("#import").hidden = true;
});

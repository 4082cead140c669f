// The report's look-up: any plant with its likeliest parents and its offspring, from the index in the page.
"use strict";

const index = JSON.parse(document.querySelector("#index").textContent);
const links = index.links;
const sheetOf = new Map(index.sheet);
const dialog = document.querySelector("dialog");
const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
let folded;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children); // strings become text, never markup
  return made;
}

const tag = (className, words) => [" ", element("span", { className: `tag ${className}` }, words)];
const label = (plant) => index.name[plant] || index.id[plant];

function plantLink(plant) {
  if (plant < 0) return element("span", { className: "faint" }, "not in the collection");
  const link = element("a", { href: `#plant=${encodeURIComponent(index.id[plant])}` }, label(plant));
  return element("span", {}, link, ...(index.virtual.includes(plant) ? tag("virtual", "virtual") : []));
}

function linkTable(rows, columns, headings, none) {
  if (!rows.length) return element("p", { className: "faint" }, none);
  const cells = (row) => [
    ...columns(row).map((plant) => [plantLink(plant)]),
    [
      links.nu[row] >= 0.995 && links.nu[row] < 1 ? "> 0.99" : links.nu[row].toFixed(2),
      ...(links.tied[row] ? tag("tied", "tied") : []),
      ...(links.directed[row] ? [] : tag("doubt", "direction unknown")),
    ],
  ];
  const head = element("tr", {}, ...[...headings, "Probability (ν)"].map((words) => element("th", {}, words)));
  const body = rows.map((row) => element("tr", {}, ...cells(row).map((cell) => element("td", {}, ...cell))));
  const table = element("table", {}, element("thead", {}, head), element("tbody", {}, ...body));
  return element("div", { className: "table" }, table);
}

function showSheet(choice, number) {
  choice.selectedIndex = number;
  choice.closest("section").querySelectorAll(".sheet").forEach((sheet, i) => (sheet.hidden = i !== number));
}

function sheetButton(id) {
  const choice = document.querySelector("#genealogy select");
  if (!choice || !sheetOf.has(id)) return [];
  const onclick = () => {
    dialog.close();
    showSheet(choice, sheetOf.get(id));
    choice.scrollIntoView();
  };
  return [element("button", { onclick }, "Show its drawing")];
}

function showPlant(id) {
  const plant = index.id.indexOf(id);
  const rows = [...links.child.keys()];
  const own = rows.filter((row) => links.child[row] === plant);
  const offspring = rows.filter((row) => links.best[row] && [links.parent1[row], links.parent2[row]].includes(plant));
  const mate = (row) => (links.parent1[row] === plant ? links.parent2[row] : links.parent1[row]);
  dialog.querySelector("div").replaceChildren(
    element("h2", {}, label(plant)),
    element("p", { className: "faint" }, `Id ${id}, ${index.facts[plant]}`),
    ...sheetButton(id),
    element("h3", {}, "Likeliest parents"),
    linkTable(own, (row) => [links.parent1[row], links.parent2[row]], ["Parent", "Other parent"], "None found."),
    element("h3", {}, "Offspring in the best genealogy"),
    linkTable(offspring, (row) => [links.child[row], mate(row)], ["Offspring", "Other parent"], "None."),
  );
  if (!dialog.open) dialog.showModal();
  dialog.scrollTop = 0;
}

document.addEventListener("click", (event) => {
  const target = event.target.closest("a")?.getAttribute("href");
  if (event.target === dialog) dialog.close();
  if (!target?.startsWith("#plant=")) return;
  event.preventDefault();
  showPlant(decodeURIComponent(target.slice("#plant=".length)));
});

document.querySelector("#find").addEventListener("input", (event) => {
  const wanted = fold(event.target.value.trim());
  folded ??= index.id.map((id, plant) => fold(`\n${id}\n${index.name[plant]}\n`));
  const having = (text) => [...folded.keys()].filter((plant) => folded[plant].includes(text));
  const found = wanted ? [...new Set([`\n${wanted}\n`, `\n${wanted}`, wanted].flatMap(having))] : [];
  const none = wanted && !found.length ? ["No plant has this in its name or id."] : [];
  document.querySelector("#found").replaceChildren(...none, ...found.slice(0, 20).map(plantLink));
});

for (const choice of document.querySelectorAll("select.sheets")) {
  choice.addEventListener("change", () => showSheet(choice, choice.selectedIndex));
}

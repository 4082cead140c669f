// The report's look-up: any plant with its likeliest parents and its offspring, from the index in the page.
"use strict";

const index = JSON.parse(document.querySelector("#index").textContent);
const links = index.links;
const sheetOf = new Map(index.sheet);
const dialog = document.querySelector("dialog");
const groupOf = new Map(index.groups.flatMap((group) => group.map((plant) => [plant, group])));
// Müller-Thurgau, Mueller-Thurgau and Muller Thurgau fold alike.
const fold = (text) =>
  text.normalize("NFKD").toLowerCase().replaceAll("ß", "ss").replace(/[^\p{L}\p{N}]/gu, "").replace(/([aou])e/g, "$1");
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
  const id = label(plant) === index.id[plant] ? [] : [" ", element("small", {}, `(${index.id[plant]})`)];
  return element("span", {}, link, ...id, ...(index.virtual.includes(plant) ? tag("virtual", "virtual") : []));
}

function linkTable(rows, columns, headings, none) {
  if (!rows.length) return element("p", { className: "faint" }, none);
  const cells = (row) => [
    ...columns(row).map((plant) => [plantLink(plant)]),
    [
      links.nu[row] >= 0.995 && links.nu[row] < 1 ? "> 0.99" : links.nu[row].toFixed(2),
      ...(links.breeding[row] ? tag("", links.breeding[row]) : []),
      ...(links.tied[row] ? tag("tied", "tied") : []),
      ...(links.directed[row] ? [] : tag("doubt", "direction unknown")),
      ...(links.against[row] ? tag("contradicted", "against the years") : []),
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
  const group = groupOf.get(plant) ?? [plant];
  const isParent = (side, row) => group.includes(side[row]);
  const offspring = rows.filter((row) => links.best[row] && (isParent(links.parent1, row) || isParent(links.parent2, row)));
  offspring.sort((one, other) => links.nu[other] - links.nu[one]);
  const mate = (row) => (isParent(links.parent1, row) ? links.parent2[row] : links.parent1[row]);
  const others = group.filter((other) => other !== plant).flatMap((other) => [", ", plantLink(other)]).slice(1);
  dialog.querySelector("div").replaceChildren(
    element("h2", {}, label(plant)),
    element("p", { className: "faint" }, `Id ${id}, ${index.facts[plant]}`),
    ...(others.length ? [element("p", {}, "It shares its profile, and so its offspring, with ", ...others, ".")] : []),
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
  const typed = event.target.value.trim();
  const wanted = fold(typed);
  folded ??= index.id.map((id, plant) => `\n${fold(id)}\n${fold(index.name[plant])}\n`);
  const having = (text) => [...folded.keys()].filter((plant) => folded[plant].includes(text));
  const found = wanted ? [...new Set([`\n${wanted}\n`, `\n${wanted}`, wanted].flatMap(having))] : [];
  const none = typed && !found.length ? ["No plant has this in its name or id."] : [];
  document.querySelector("#found").replaceChildren(...none, ...found.slice(0, 20).map(plantLink));
});

for (const choice of document.querySelectorAll("select.sheets")) {
  choice.addEventListener("change", () => showSheet(choice, choice.selectedIndex));
}

// The home page: choosing which collections of a backup to restore.
"use strict";

const restore = document.querySelector("#restore");
const offered = restore.querySelector("#offered");

restore.elements.file.addEventListener("change", () =>
  attempt(restore, async () => {
    offered.replaceChildren();
    const rows = await call("POST", "/api/backup/contents", new FormData(restore));
    const choices = rows.map((row) => {
      const tick = element("input", { type: "checkbox", name: "collections", value: row.collection, checked: !row.stored });
      tick.toggleAttribute("data-new", !row.stored);
      const outcome = row.stored ? `overwrites the one here${row.drops ? `, and drops ${row.drops}` : ""}` : "is not here yet";
      return element("p", {}, element("label", { className: "tick" }, tick, element("b", {}, row.collection), ` ${outcome}`));
    });
    offered.replaceChildren(...choices, element("button", { className: "primary" }, "Restore"));
  }),
);

onSubmit("#restore", async (form) => {
  const body = new FormData(form);
  if (!body.has("collections")) throw new Error("Tick the collections to restore.");
  body.set("details", true);
  body.set("replace", offered.querySelector(":checked:not([data-new])") !== null);
  const { restored, notes } = await call("POST", "/api/restore", body);
  tellNext([`Restored ${restored.join(", ")}.`, ...notes]);
  location.reload();
});

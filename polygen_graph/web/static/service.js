// Pages are rendered by the service. This script sends their forms to the JSON API and shows progress.
"use strict";

const MOST_TOLD = 5;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children); // strings become text, never markup
  return made;
}

async function call(method, url, body) {
  const json = body !== undefined && !(body instanceof FormData);
  let response;
  try {
    response = await fetch(url, {
      method,
      body: json ? JSON.stringify(body) : body,
      // With the last change that this page showed, the service refuses to overturn a later one unawares.
      headers: { "Polygen-Seen": document.body.dataset.seen, ...(json && { "Content-Type": "application/json" }) },
    });
  } catch {
    throw new Error("The service did not answer. It may have stopped, or a file was too large or has changed since you chose it.");
  }
  const answer = await response.json().catch(() => ({}));
  if (response.status === 401) throw new Error("You are signed out. Sign in again in another tab, then try once more here.");
  if (!response.ok) throw new Error(answer.detail || `The service answered ${response.status}.`);
  return answer;
}

// A message names a field as programs do: “max_links”. People know it by its label.
function withLabels(form, message) {
  return message.replace(/“(\w+)”/g, (named, key) => {
    const label = form.elements[key]?.labels?.[0];
    const words = [...(label?.childNodes ?? [])].filter((node) => node.nodeType === Node.TEXT_NODE).map((node) => node.data);
    return label ? `“${words.join("").trim()}”` : named;
  });
}

// What a change did is told on the page that follows it.
function tellNext(sentences) {
  sessionStorage.setItem("told", JSON.stringify(sentences));
}

function tell(...children) {
  document.querySelector("#told").replaceChildren(element("div", { className: "notice good" }, ...children));
}

if (sessionStorage.getItem("told")) {
  tell(...JSON.parse(sessionStorage.getItem("told")).map((sentence) => element("div", {}, sentence)));
  sessionStorage.removeItem("told");
}

// Runs a form's action with its buttons off, and shows in the form why it failed and any option that would help.
async function attempt(form, action) {
  const buttons = [...form.querySelectorAll("button:enabled")];
  form.querySelector(".notice.bad")?.remove();
  buttons.forEach((button) => (button.disabled = true));
  form.ariaBusy = "true";
  try {
    await action();
  } catch (error) {
    form.append(element("p", { className: "notice bad", role: "alert" }, withLabels(form, error.message)));
    for (const [, label] of error.message.matchAll(/“(.+?)”/g)) {
      for (const options of form.querySelectorAll("details")) options.open ||= options.textContent.includes(label);
    }
  }
  form.ariaBusy = "false";
  buttons.forEach((button) => (button.disabled = false));
}

function jsonOf(form, submitter) {
  const body = {};
  for (const field of form.elements) {
    const unused = field.tagName === "BUTTON" ? field !== submitter : field.disabled;
    if ("field" in field.dataset) {
      // Of a plant's fields, only those that were changed are sent.
      const changed = field.value !== field.defaultValue;
      if (changed) (body.values ??= {})[field.dataset.field] = field.value.trim();
    }
    if (unused || !field.name || field.value === "") continue;
    if (field.type === "checkbox") body[field.name] = field.checked;
    else if (field.type === "number") body[field.name] = field.valueAsNumber;
    else body[field.name] = "json" in field.dataset ? JSON.parse(field.value) : field.value;
  }
  const choice = form.querySelector("select[name=parents]")?.selectedOptions[0];
  if (choice && "lost" in choice.dataset) body.other_lost = true;
  return body;
}

function onSubmit(selector, action) {
  for (const form of document.querySelectorAll(selector)) {
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      attempt(form, () => action(form, event.submitter));
    });
  }
}

// <form data-api="POST" action="…">: send, then go to data-next or show the page afresh.
// With data-signed, the note and the name come from the page's #signature.
onSubmit("form[data-api]", async (form, submitter) => {
  const signature = "signed" in form.dataset && document.querySelector("#signature");
  if (signature && !signature.reportValidity()) return;
  if (form.dataset.ask && !confirm(form.dataset.ask)) return;
  if (form.elements.who?.type === "hidden" && !form.elements.who.value.trim()) {
    const name = prompt("Your name, for the history");
    if (name === null) return;
    localStorage.setItem("who", (form.elements.who.value = name));
  }
  const method = form.dataset.api;
  const url = new URL(form.getAttribute("action"), location);
  let body;
  if (method === "DELETE") {
    new FormData(form).forEach((value, name) => url.searchParams.append(name, value));
  } else if (form.enctype === "multipart/form-data") {
    body = new FormData(form);
  } else {
    body = { ...jsonOf(form, submitter), ...(signature && jsonOf(signature)) };
    if (form.querySelector("[data-field]") && !body.values) throw new Error("Nothing was changed.");
    if (!Object.keys(body).length) body = undefined;
  }
  const answer = await call(method, url, body);
  const sentences = Array.isArray(answer) ? answer.filter((row) => row.with_names && row.action !== "align").map((row) => row.with_names) : [];
  const more = sentences.length > MOST_TOLD ? [`And ${sentences.length - MOST_TOLD} more.`] : [];
  if (sentences.length && !document.querySelector("#item")) tellNext(["Saved.", ...sentences.slice(0, MOST_TOLD), ...more]);
  document.body.inert = true; // what it shows is out of date, so a second key must decide nothing
  if (sessionStorage.getItem("told")) {
    history.scrollRestoration = "manual"; // so that the word at the top is seen
    history.replaceState(null, "", location.pathname + location.search);
  }
  if (form.dataset.next) location.assign(form.dataset.next);
  else location.reload();
});

// A key presses the button or follows the link that names it in data-key. Enter and Escape leave the signature.
document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (event.target.closest("#signature") && ["Enter", "Escape"].includes(event.key)) {
    event.preventDefault();
    return event.target.blur();
  }
  if (event.target.closest("input, textarea, select") || document.body.inert || document.querySelector("[aria-busy=true]")) return;
  const control = [...document.querySelectorAll("[data-key]")].find((each) => !each.closest("[hidden]") && each.dataset.key.split(" ").includes(event.key));
  if (!control) return;
  event.preventDefault();
  if (control.tagName === "INPUT") control.focus();
  else control.click();
});

// A link to a folded part opens it.
function unfold() {
  const part = document.getElementById(location.hash.slice(1));
  if (part?.tagName === "DETAILS") part.open = true;
}
addEventListener("hashchange", unfold);
unfold();

let typing = false;
document.addEventListener("input", () => (typing = true));

async function follow(box) {
  const job = await call("GET", box.dataset.job).catch(() => null);
  if (job?.state !== "running") {
    if (!typing) return location.reload();
    return box.replaceChildren(`${job?.task ?? "The work"} has ended. Finish what you are typing, or `, element("a", { href: "" }, "reload the page"), ".");
  }
  box.querySelector(".step").textContent = job.cancelling ? "Stopping at the next step…" : job.step;
  const bar = box.querySelector("progress");
  if (job.total) bar.value = job.done / job.total;
  else bar.removeAttribute("value");
  setTimeout(follow, 400, box);
}
document.querySelectorAll("[data-job]").forEach(follow);

// Settings of the model that is not chosen are hidden and not sent.
for (const choice of document.querySelectorAll("select[name=model]")) {
  const show = () => {
    for (const part of choice.form.querySelectorAll("[data-model]")) {
      part.hidden = part.dataset.model !== choice.value;
      part.querySelectorAll("input, select").forEach((field) => (field.disabled = part.hidden));
    }
  };
  choice.addEventListener("change", show);
  show();
}

for (const field of document.querySelectorAll("input[name=who]")) {
  field.value = localStorage.getItem("who") ?? "";
  field.addEventListener("input", () => {
    localStorage.setItem("who", field.value);
    for (const other of document.querySelectorAll("input[name=who]")) if (other !== field) other.value = field.value;
  });
}

// Each curator is offered their own last change to undo, and nobody else's.
for (const form of document.querySelectorAll("[data-by]")) form.hidden = form.dataset.by !== localStorage.getItem("who")?.trim();

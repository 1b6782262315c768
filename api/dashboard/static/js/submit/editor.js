// Checks a flow as it is typed, and previews its graph.

import { send } from "../api.js";
import { html, icon } from "../dom.js";
import { Tree } from "../graph/tree.js";
import { GraphView } from "../graph/view.js";
import { grouped } from "../looks.js";
import { debounced } from "../pacing.js";
import { submitFlow, targetOf } from "./sending.js";
import { Sheet } from "./sheet.js";

const LARGEST_EDITED = 512 * 1024;

const form = document.getElementById("editor");
const preview = document.getElementById("preview");
const example = document.getElementById("use-example");
const sheet = new Sheet(form.querySelector(".sheet"));
const tree = new Tree();
const graph = new GraphView(preview, tree, { isPreview: true });
/** A file that is too large to edit here. It is sent as it is. */
let heldFile = null;
let latestCheck = 0;

function show(findings) {
  const items = findings.map(({ look, line, place, message }) => {
    const where = [line && !place.startsWith("line ") && `line ${line}`, place].filter(Boolean).join(", ");
    const words = html("span", null, where && html("code", null, where), where && " ", message);
    const canJump = line && !heldFile;
    const item = html(canJump ? "button" : "p", canJump ? { type: "button", click: () => sheet.select(line) } : {}, icon(look), words);
    return html("li", { class: look }, item);
  });
  document.getElementById("findings").replaceChildren(...items);
  sheet.mark(heldFile ? [] : findings);
}

const failure = ({ message }) => ({ look: "failed", message });

async function check() {
  const number = ++latestCheck;
  const source = heldFile ?? sheet.text;
  if (!heldFile && !source.trim()) {
    preview.dataset.shows = "";
    return show([]);
  }
  const verdict = await send("POST", `/submit/check?${new URLSearchParams(targetOf(form))}`, source)
    .catch((error) => ({ tasks: [], errors: [failure(error)], warnings: [] }));
  if (number !== latestCheck) return;
  const { tasks, errors, warnings } = verdict;
  const count = `${grouped(tasks.length)} ${tasks.length === 1 ? "task" : "tasks"}`;
  const held = heldFile ? ` ${heldFile.name} is too large to edit here, and is sent as it is.` : "";
  show([
    ...(errors.length ? [] : [{ look: "succeeded", message: `Ready to submit: ${count}.${held}` }]),
    ...errors.map((error) => ({ ...error, look: "failed" })),
    ...warnings.map((warning) => ({ ...warning, look: "approval" })),
  ]);
  if (errors.length) {
    preview.dataset.shows &&= "older";
    return;
  }
  preview.dataset.shows = "current";
  tree.load(tasks);
  graph.render();
}

/** As the server would read it: UTF-16 by its mark, else UTF-8, else Windows-1252. */
function decoded(bytes) {
  const marked = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()];
  try {
    return new TextDecoder(marked ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

function start(text, file = null) {
  [sheet.text, heldFile] = [text, file];
  check();
}

async function load(file) {
  if (file.size > LARGEST_EDITED) start("", file);
  else start(decoded(new Uint8Array(await file.arrayBuffer())));
}

const checkSoon = debounced(check, 300);
form.addEventListener("input", ({ target }) => {
  if (target.type === "file") {
    if (target.files.length) load(target.files[0]);
    // So that the same file can be chosen again once it is mended.
    target.value = "";
    return;
  }
  if (target.matches("textarea")) heldFile = null;
  checkSoon();
});
for (const name of ["dragover", "drop"]) {
  form.addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    if (name === "drop") load(event.dataTransfer.files[0]);
  });
}
form.addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
  if (key === "Enter" && (ctrlKey || metaKey)) document.getElementById("send").click();
});
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await submitFlow(form, heldFile ?? sheet.text);
  } catch (error) {
    if (error.status === 400 && (heldFile || sheet.text.trim())) check();
    else show([failure(error)]);
  }
});
example.addEventListener("click", () => start(example.dataset.text));

if (location.hash === "#example" && !sheet.text) example.click();
else check();

// One flow. The address holds the view and the open task; the server draws the summary and the task's panel.

import { request, unanswered } from "../api.js";
import { html, icon, morphChildren } from "../dom.js";
import { applyState } from "../graph/tasks.js";
import { Tree } from "../graph/tree.js";
import { GraphView } from "../graph/view.js";
import { refresh, refreshSoon, reportConnection } from "../live.js";
import { LOOKS, bar, grouped, tally } from "../looks.js";
import { paced, pause } from "../pacing.js";
import { LogView } from "./log.js";
import { follow } from "./stream.js";
import { TableView } from "./table.js";
import { TimelineView } from "./timeline.js";

const byId = (id) => document.getElementById(id);
const { flow: flowId, cursor, state } = byId("main").dataset;
const tree = new Tree();
const views = {
  graph: new GraphView(byId("graph"), tree),
  timeline: new TimelineView(byId("timeline"), tree),
  tasks: new TableView(byId("tasks"), tree),
};
let log;
let opener;

function place() {
  const query = new URLSearchParams(location.search);
  return { view: query.get("view") || "graph", task: query.get("task") || undefined };
}

function render() {
  const { view, task } = place();
  for (const tab of byId("views").children) {
    tab.ariaCurrent = tab.dataset.view === view ? "page" : null;
    byId(tab.dataset.view).hidden = tab.dataset.view !== view;
  }
  if (!tree.tasks.size) return;
  const counts = tally(tree.root.tasks);
  const chips = [...counts].map(([look, count]) =>
    html("button", { class: `plain ${look}`, "data-key": look, "data-look": look },
      icon(look), html("b", null, grouped(count)), ` ${LOOKS.get(look).toLowerCase()}`));
  morphChildren(byId("tally"), chips);
  morphChildren(byId("progress"), [bar(counts)]);
  views[view]?.render(task);
}

const renderSoon = paced(render, 150);

async function go(change) {
  const before = place();
  const { view, task } = { ...before, ...change };
  const query = new URLSearchParams({ ...(view !== "graph" && { view }), ...(task && { task }) });
  if (view !== before.view || task !== before.task) history.pushState(null, "", query.size ? `?${query}` : location.pathname);
  await arrive();
}

async function arrive() {
  const { task } = place();
  if (task) tree.reveal(task);
  else byId("task").hidden = true;
  render();
  await refresh();
}

async function openTask(control) {
  const task = control.dataset.task || undefined;
  if (!byId("task").contains(control)) opener = control;
  await go({ task });
  (task ? byId("task") : opener)?.focus({ preventScroll: true });
}

function attachLog() {
  const element = byId("log");
  if (element !== log?.element) log = element && new LogView(element, flowId);
  log?.update();
}

async function loadOutline() {
  tree.load(await (await request(`/api/v1/flows/${flowId}/outline`)).json().catch(unanswered));
}

async function take(events) {
  const open = place().task;
  let hasNewTasks = false;
  for (const { id, name, data } of events) {
    const task = tree.tasks.get(data.task_id);
    // An event's id starts with its time.
    if (name === "task_state" && task) applyState(task, data, parseInt(id));
    if (name === "task_output" && data.task_id === open) log?.update();
    hasNewTasks ||= name === "flow_retried" || (name === "tasks_added" && data.task_count > tree.tasks.size);
  }
  // The stream waits meanwhile, so no event is lost under an outline that is older than it.
  if (hasNewTasks) await loadOutline();
  renderSoon();
  if (events.some(({ name }) => name !== "task_output")) refreshSoon();
}

byId("main").addEventListener("click", (event) => {
  const control = event.target.closest("[data-task], [data-view], [data-look]");
  if (!control || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const { view, look } = control.dataset;
  if (look) views.tasks.showOnly(look);
  if (view || look) go({ view: view ?? "tasks" });
  else openTask(control);
});
document.addEventListener("keydown", ({ key, target }) => {
  if (key === "Escape" && !target.closest("dialog, input, .menu")) byId("task").querySelector("[data-task='']")?.click();
});
document.addEventListener("refreshed", attachLog);
window.addEventListener("popstate", arrive);
setInterval(() => document.hidden || document.querySelector("[data-settled]") || renderSoon(), 1000);

render();
attachLog();
for (;;) {
  const trouble = await loadOutline().catch((error) => error);
  reportConnection("stream", trouble);
  if (!trouble) break;
  await pause(2000);
}
tree.reveal(place().task);
render();
follow(flowId, cursor, state !== "running", take);

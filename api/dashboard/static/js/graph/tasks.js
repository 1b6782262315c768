// A flow's tasks, linked to each other.

import { lookOf } from "../looks.js";
import { millisOf } from "../time.js";
import { ranked } from "./ranks.js";

/** Takes the outline's entries, or the barer ones of a flow that was only checked. */
export function linkTasks(outlines) {
  const tasks = new Map(outlines.map((outline) => [outline.id, taskOf(outline)]));
  for (const { id, depends_on, generated_by } of outlines) {
    const task = tasks.get(id);
    task.generator = tasks.get(generated_by);
    task.ups = depends_on.map((each) => tasks.get(each) ?? promiser(tasks, each)).filter((up) => up && up !== task);
    if (task.generator && !task.ups.some((up) => up.generator === task.generator)) task.ups.push(task.generator);
  }
  ranked([...tasks.values()]);
  return tasks;
}

function taskOf(outline) {
  return {
    id: outline.id,
    name: outline.name,
    executor: outline.executor_type ?? outline.executor,
    look: outline.state ? lookOf(outline) : "pending",
    ready: millisOf(outline.ready_at),
    started: millisOf(outline.started_at),
    ended: millisOf(outline.completed_at),
  };
}

/** Until `survey/counted` is spawned, `survey` stands in for it. */
function promiser(tasks, id) {
  for (let end = id.lastIndexOf("/"); end > 0; end = id.lastIndexOf("/", end - 1)) {
    if (tasks.has(id.slice(0, end))) return tasks.get(id.slice(0, end));
  }
}

export function applyState(task, change, at) {
  task.look = lookOf(change);
  if (change.state === "ready") task.ready = at;
  task.started = millisOf(change.started_at);
  task.ended = millisOf(change.completed_at);
}

/** When its latest attempt began. A task that is queued again still holds the start of the one before. */
export const startOf = (task) => (task.look === "ready" || task.look === "pending" ? null : task.started);

// When each task was queued, waited and ran.

import { html, icon, morphChildren, svg } from "../dom.js";
import { startOf } from "../graph/tasks.js";
import { LOOKS, grouped, inWords, overallLook, tally } from "../looks.js";
import { duration, elapsed, now } from "../time.js";
import { criticalPath } from "./critical-path.js";

const WAITING_EXECUTORS = ["approval", "callback", "delay", "trigger"];
const WAITING_LOOKS = ["approval", "waiting", "submitted", "retrying"];
const TICK_SECS = [0.01, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400];
const PIXELS_PER_TICK = 170;

export class TimelineView {
  #tree;
  #rows;
  #onlyCritical;
  #selected;

  constructor(element, tree) {
    this.#tree = tree;
    this.#rows = element.querySelector(".rows");
    this.#onlyCritical = element.querySelector("input");
    this.#onlyCritical.addEventListener("change", () => this.render(this.#selected));
    this.#rows.addEventListener("click", ({ target }) => {
      const row = target.closest("[data-group]");
      if (!row) return;
      tree.setOpen(row.dataset.group, row.ariaExpanded !== "true");
      this.render(this.#selected);
    });
  }

  render(selected) {
    this.#selected = selected;
    const moment = now();
    const whole = spanOf(this.#tree.root.tasks, moment);
    const length = Math.max(10, whole ? whole.end - whole.queued : 0);
    const percent = (millis) => `${(100 * millis) / length}%`;
    const ticks = ticksOf(length, Math.max(2, this.#rows.clientWidth / PIXELS_PER_TICK));
    const critical = criticalPath(this.#tree.root.tasks, moment);
    const rows = [];

    const add = (node, depth) => {
      const isCritical = node.tasks.some((task) => critical.has(task));
      if (this.#onlyCritical.checked && !isCritical) return;
      const span = spanOf(node.tasks, moment);
      const stretch = (from, to, attributes) =>
        svg("rect", { x: percent(from - whole.queued), width: percent(Math.max(to - from, length / 500)), ...attributes });
      const bars = span ? barsOf(node.task, span, stretch) : [];
      const grid = ticks.map((tick) => svg("line", { x1: percent(tick), x2: percent(tick), y2: "100%" }));
      const isOpen = this.#tree.isOpen(node);
      const track = svg("svg", { class: "track", "aria-hidden": "true" }, grid, bars);
      rows.push(row(node, { depth, span, isOpen, isCritical, isSelected: node.task && node.task.id === selected }, track));
      if (isOpen) for (const member of node.members) add(member, depth + 1);
    };
    for (const node of this.#tree.root.members) add(node, 0);

    const scale = ticks.map((tick) => svg("text", { x: percent(tick), dx: 4, y: 20 }, tick ? duration(tick) : "0"));
    const axis = html("div", { class: "axis", "aria-hidden": "true" }, html("span", null, "Task"), svg("svg", { class: "track" }, scale));
    morphChildren(this.#rows, [axis, ...rows]);
  }
}

/** From the first of the tasks being queued to the last one ending. Null if none has come that far. */
function spanOf(tasks, moment) {
  let [queued, start, end, isOver] = [Infinity, Infinity, -Infinity, true];
  for (const task of tasks) {
    const started = startOf(task);
    if (!started && !task.ready) continue;
    queued = Math.min(queued, task.ready ?? started, started ?? Infinity);
    start = Math.min(start, started ?? Infinity);
    end = Math.max(end, task.ended ?? moment);
    isOver &&= Boolean(task.ended);
  }
  return queued === Infinity ? null : { queued, start: start === Infinity ? null : start, end, isOver };
}

function ticksOf(length, most) {
  const day = TICK_SECS.at(-1) * 1000;
  const step = (TICK_SECS.find((secs) => length / (secs * 1000) <= most) ?? 0) * 1000 || Math.ceil(length / most / day) * day;
  return Array.from({ length: Math.ceil((0.94 * length) / step) }, (_, index) => index * step);
}

const isIdle = (task) => task && (WAITING_EXECUTORS.includes(task.executor) || WAITING_LOOKS.includes(task.look));

function barsOf(task, { queued, start, end }, stretch) {
  const kind = !task ? "whole" : isIdle(task) ? "idle" : "busy";
  return [
    stretch(queued, start ?? end, { class: "queued", y: 14, height: 4 }),
    ...(start ? [stretch(start, end, { class: kind, y: 9, height: 14, rx: 3 })] : []),
  ];
}

function row({ key, label, task, tasks }, { depth, span, isOpen, isCritical, isSelected }, track) {
  const counts = tally(tasks);
  const look = overallLook(counts);
  const time = span?.start ? elapsed(span.start, span.isOver && span.end) : "";
  const facts = [
    task ? `${task.id}: ${LOOKS.get(look)}` : `${label}: ${inWords(counts)}`,
    span && `queued for ${duration((span.start ?? span.end) - span.queued)}`,
    time && `${isIdle(task) ? "waited" : "ran"} for ${time}`,
    isCritical && "on the critical path",
  ].filter(Boolean).join(", ");
  const control = task ? { "data-task": task.id } : { "data-group": key, "aria-expanded": `${isOpen}` };
  const classes = ["row", look, isCritical && "critical", isSelected && "selected"].filter(Boolean).join(" ");
  const name = html("span", { class: "name" },
    Array.from({ length: depth }, () => html("i", { class: "indent" })),
    task ? html("i", { class: "indent" }) : icon(isOpen ? "down" : "next", { class: "icon quiet" }),
    icon(look),
    html("span", { class: "one-line" }, label),
    !task && html("span", { class: "count" }, grouped(tasks.length)),
    isCritical && icon("critical"));
  const attributes = { class: classes, "data-key": key, title: facts, "aria-label": facts, ...control };
  return html("button", attributes, name, track, html("span", { class: "figure quiet" }, time));
}

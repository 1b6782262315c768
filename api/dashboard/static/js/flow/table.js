// Every task in a table, to search, filter and sort.

import { html, icon, morphChildren } from "../dom.js";
import { startOf } from "../graph/tasks.js";
import { badge, grouped } from "../looks.js";
import { duration, elapsed, now } from "../time.js";

const PAGE = 100;
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });
const natural = new Intl.Collator(undefined, { numeric: true });

const queuedFor = (task) => task.ready && Math.max(0, (startOf(task) ?? task.ended ?? now()) - task.ready);

const COLUMNS = [
  { title: "Task", kind: "lead", value: (task) => task.id, cell: nameOf },
  { title: "State", kind: "beside", value: (task) => task.look, cell: (task) => badge(task.look) },
  { title: "Executor", value: (task) => task.executor, cell: (task) => task.executor },
  { title: "Started", kind: "figure", value: startOf, cell: (task) => startOf(task) && clock.format(startOf(task)) },
  { title: "Queued", kind: "end figure", value: queuedFor, cell: (task) => task.ready && duration(queuedFor(task)) },
  {
    title: "Duration",
    kind: "end figure",
    value: (task) => startOf(task) && (task.ended ?? now()) - startOf(task),
    cell: (task) => startOf(task) && elapsed(startOf(task), task.ended),
  },
];

function nameOf({ id, name }) {
  const link = html("a", { class: "name", href: `?${new URLSearchParams({ view: "tasks", task: id })}`, "data-task": id }, id);
  return [link, name && html("span", { class: "quiet" }, ` ${name}`)];
}

export class TableView {
  #tree;
  #part;
  #selected;
  #page = 0;
  #sorting = null;

  constructor(element, tree) {
    this.#tree = tree;
    this.#part = (selector) => element.querySelector(selector);
    element.addEventListener("input", () => this.#turnTo(0));
    element.addEventListener("click", ({ target }) => {
      const { page, column } = target.closest("button")?.dataset ?? {};
      if (column) this.#sortBy(COLUMNS[column]);
      if (page || column) this.#turnTo(Number(page ?? 0));
    });
  }

  showOnly(look) {
    this.#part("select").value = look;
    this.#part("input").value = "";
    this.#page = 0;
  }

  render(selected) {
    this.#selected = selected;
    const tasks = this.#matching();
    const last = Math.max(0, Math.ceil(tasks.length / PAGE) - 1);
    this.#page = Math.min(this.#page, last);
    const first = this.#page * PAGE;
    const shown = tasks.slice(first, first + PAGE);
    const turn = (label, page) => html("button", { "data-page": page, disabled: page < 0 || page > last }, label);
    const count = html("span", { class: "quiet" }, `${last ? `${grouped(first + 1)}–${grouped(first + shown.length)} of ` : ""}${grouped(tasks.length)} ${tasks.length === 1 ? "task" : "tasks"}`);
    morphChildren(this.#part(".pager"), last ? [count, turn("Previous", this.#page - 1), turn("Next", this.#page + 1)] : [count]);
    const table = html("table", { class: "stacks" }, this.#head(), html("tbody", null, shown.map((task) => this.#row(task))));
    morphChildren(this.#part(".rows"), [shown.length ? table : html("p", { class: "empty" }, "No task matches.")]);
  }

  #turnTo(page) {
    this.#page = page;
    this.render(this.#selected);
    this.#part(".rows").scrollTop = 0;
  }

  /** Figures start with the largest, and a third click restores the flow's own order. */
  #sortBy(column) {
    const initial = column.kind?.startsWith("end") ? -1 : 1;
    if (this.#sorting?.column !== column) this.#sorting = { column, sign: initial };
    else this.#sorting = this.#sorting.sign === initial ? { column, sign: -initial } : null;
  }

  #matching() {
    const [text, look] = [this.#part("input").value.trim().toLowerCase(), this.#part("select").value];
    const tasks = this.#tree.root.tasks.filter(
      (task) => (!look || task.look === look) && (!text || `${task.id}\n${task.name ?? ""}`.toLowerCase().includes(text)),
    );
    if (!this.#sorting) return tasks;
    const { column, sign } = this.#sorting;
    const compare = (first, second) => (typeof first === "string" ? natural.compare(first, second) : first - second);
    const keyed = tasks.map((task) => [column.value(task), task]);
    keyed.sort(([first], [second]) => (first === null) - (second === null) || sign * compare(first, second));
    return keyed.map(([, task]) => task);
  }

  #head() {
    const cells = COLUMNS.map((column, index) => {
      const sign = this.#sorting?.column === column && this.#sorting.sign;
      const button = html("button", { "data-column": index }, column.title, sign && icon(sign > 0 ? "up" : "down"));
      return html("th", { class: column.kind, "aria-sort": sign && (sign > 0 ? "ascending" : "descending") }, button);
    });
    return html("thead", null, html("tr", null, cells));
  }

  #row(task) {
    const cells = COLUMNS.map(({ title, kind, cell }, index) =>
      html("td", { class: kind, "data-label": index > 1 && title }, cell(task) ?? "–"));
    return html("tr", { class: task.id === this.#selected ? "linked selected" : "linked", "data-key": task.id }, cells);
  }
}

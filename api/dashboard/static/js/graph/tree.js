// A flow's tasks and groups, and which of the groups are open. The graph and the timeline share one.

import { rootOf } from "./groups.js";
import { linkTasks } from "./tasks.js";

const OPEN_UP_TO = 30;
const OPEN_MOST_UP_TO = 48;
const SMALL_GROUP = 6;

export class Tree {
  tasks = new Map();
  root = rootOf([]);
  /** Rises whenever the drawing needs a new layout. */
  revision = 0;
  #chosen = new Map();
  #openByDefault = new Set();

  load(outlines) {
    this.tasks = linkTasks(outlines);
    this.root = rootOf([...this.tasks.values()]);
    this.#openByDefault = openByDefault(this.root);
    this.revision += 1;
  }

  isOpen(node) {
    return !node.task && (this.#chosen.get(node.key) ?? this.#openByDefault.has(node.key));
  }

  setOpen(key, open) {
    this.#chosen.set(key, open);
    this.revision += 1;
  }

  /** Opens the groups around a task. */
  reveal(id) {
    const task = this.tasks.get(id);
    for (let node = this.root; task && node && !node.task; ) {
      if (node !== this.root && !this.isOpen(node)) this.setOpen(node.key, true);
      node = node.members.find((member) => member.tasks.includes(task));
    }
  }
}

/** Small groups, and one that holds most of the flow, for as long as the picture stays legible. */
function openByDefault(root) {
  const open = new Set();
  const parents = [root];
  let shown = root.members.length;
  for (const parent of parents) {
    // Siblings open together or not at all, or equals would look different.
    const groups = parent.members.filter((node) => !node.task);
    const isMost = (node) => node.tasks.length > 0.8 * parent.tasks.length && node.members.length > 1;
    const wanted = groups.filter((node) => node.members.length <= SMALL_GROUP || isMost(node));
    const added = wanted.reduce((sum, node) => sum + node.members.length, 0);
    const room = wanted.length === 1 && isMost(wanted[0]) ? OPEN_MOST_UP_TO : OPEN_UP_TO;
    if (shown + added > room && parent.members.length > 1) continue;
    shown += added;
    parents.push(...wanted);
    for (const node of wanted) open.add(node.key);
  }
  return open;
}

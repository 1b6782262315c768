// Folds tasks into a tree in which no group has more members than can be drawn.
// A node is one `task` or a group. Both have `tasks`, and among their siblings `ups`, `downs` and `rank`.

import { ranked, tangled } from "./ranks.js";

const MOST_ALIKE = 12;
const MOST_IN_LAYERS = 60;
const MOST_MEMBERS = 100;

export const rootOf = (tasks) => group("", "", tasks, (root) => byName(root, "", 0));

/** The members are worked out when first asked for, so a closed group costs next to nothing. */
function group(key, label, tasks, findMembers) {
  let members;
  const node = {
    key,
    label,
    tasks,
    get members() {
      return (members ??= folded(findMembers(node)));
    },
  };
  return node;
}

/** The groups around a task, outermost first, as prefixes: `build.` is dotted and `survey/` is spawned. */
function pathOf(task) {
  if (task.path) return task.path;
  const spawned = task.generator ? `${task.generator.id}/` : "";
  const path = task.generator ? [...pathOf(task.generator), spawned] : [];
  const start = task.id.startsWith(spawned) ? spawned.length : 0;
  for (let dot = task.id.indexOf(".", start + 1); dot > 0; dot = task.id.indexOf(".", dot + 1)) {
    path.push(task.id.slice(0, dot + 1));
  }
  return (task.path = path);
}

function byName(parent, prefix, level) {
  const short = (id) => (id.startsWith(prefix) && id.slice(prefix.length)) || id;
  const nodeOf = (tasks, part = "") => {
    const [first] = tasks;
    if (tasks.length === 1) return { key: `task ${first.id}`, label: first.name ?? short(first.id), task: first, tasks };
    const path = pathOf(first);
    const isDotted = (at) => path[at]?.endsWith(".") && tasks.every((task) => pathOf(task)[at] === path[at]);
    let depth = level;
    while (isDotted(depth) && isDotted(depth + 1)) depth += 1;
    const name = short(path[depth].slice(0, -1));
    const label = path[depth].endsWith("/") ? `from ${name}` : name;
    return group(`${parent.key} ${path[level]}${part}`, label, tasks, (self) => byName(self, path[depth], depth + 1));
  };
  const parts = Map.groupBy(parent.tasks, (task) => pathOf(task)[level] ?? task);
  const nodes = [...parts.values()].map((tasks) => nodeOf(tasks));
  if (linked(nodes).length === nodes.length) return nodes;
  // `a.1`, `b`, `a.2` in a row would make a loop of `a` and `b`. Split by the tasks' ranks, groups cannot loop.
  const looping = tangled(nodes);
  const split = (node) => [...Map.groupBy(node.tasks, (task) => task.rank)].map(([rank, tasks]) => nodeOf(tasks, rank));
  return nodes.flatMap((node) => (looping.has(node) ? split(node) : node));
}

/** Joins two siblings wherever a task of one depends on a task of the other, and returns them by rank. */
function linked(nodes) {
  const owners = new Map();
  for (const node of nodes) for (const task of node.tasks) owners.set(task, node);
  for (const node of nodes) {
    const ups = new Set();
    for (const task of node.tasks) for (const up of task.ups) ups.add(owners.get(up));
    node.ups = [...ups].filter((up) => up && up !== node);
  }
  return ranked(nodes);
}

/** Where names leave too many: bundles those with the same neighbours, then whole layers, then runs. */
function folded(unlinked) {
  let nodes = linked(unlinked);
  const bundle = (kind, fewest, sameIn) => {
    const parts = [...Map.groupBy(nodes, sameIn).values()].filter((part) => part.length >= fewest);
    if (!parts.length || parts[0].length === nodes.length) return;
    const bundles = new Map(parts.map((part) => [part[0], bundled(kind, part)]));
    const taken = new Set(parts.flat());
    nodes = linked(nodes.flatMap((node) => bundles.get(node) ?? (taken.has(node) ? [] : node)));
  };
  if (nodes.length > MOST_ALIKE) {
    const numbers = new Map(nodes.map((node, index) => [node, index]));
    const listed = (neighbours) => neighbours.map((each) => numbers.get(each)).sort();
    bundle("alike", MOST_ALIKE + 1, (node) => `${listed(node.ups)}>${listed(node.downs)}`);
  }
  if (nodes.length > MOST_IN_LAYERS) bundle("layer", 4, (node) => node.rank);
  if (nodes.length > MOST_MEMBERS) {
    const run = nodes.length <= 500 ? 25 : 10 ** (Math.ceil(Math.log10(nodes.length)) - 1);
    bundle(`run of ${run}`, 2, (_, index) => Math.floor(index / run));
  }
  return nodes;
}

function bundled(kind, nodes) {
  const [from, to] = [nodes[0].from ?? nodes[0].label, nodes.at(-1).to ?? nodes.at(-1).label];
  const node = group(`${kind} ${nodes[0].key}`, `${from} … ${to}`, nodes.flatMap((each) => each.tasks), () => nodes);
  return Object.assign(node, { from, to });
}

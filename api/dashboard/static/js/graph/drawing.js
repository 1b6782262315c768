// A layout as SVG.

import { icon, svg } from "../dom.js";
import { LOOKS, bar, grouped, inWords, overallLook, tally } from "../looks.js";
import { elapsed } from "../time.js";
import { FRAME_HEAD, LABEL_MARGINS } from "./layout.js";
import { startOf } from "./tasks.js";
import { shortened, widthOf } from "./text.js";

const ICON = { width: 16, height: 16 };
const ARROW_ROOM = 7;
const CORNER = 11;

/** `selected` is a task. With `isPreview`, the tasks are no buttons: there is nothing to tell of them yet. */
export function draw(layout, selected, isPreview) {
  const neighbours = new Set(selected ? [...selected.ups, ...selected.downs] : []);
  const isNear = (node) => Boolean(selected) && node.tasks.some((task) => neighbours.has(task));
  const holds = (node) => Boolean(selected) && node.tasks.includes(selected);
  const isLit = ({ from, to }) => (holds(from) && isNear(to)) || (holds(to) && isNear(from));
  const frames = layout.boxes.filter((box) => box.inner).map(({ node, x, y, width, height }) =>
    svg("rect", { class: "frame", "data-key": node.key, x, y, width, height, rx: 12 }));
  const edges = [false, true].flatMap((lit) =>
    layout.edges.filter((each) => isLit(each) === lit).map((each) => edge(each, layout.downward, lit)));
  const nodes = layout.boxes.map((box) => {
    const { node, x, y, inner } = box;
    const { look, description, parts } = inner ? frameHead(box) : node.task ? task(box, isPreview) : folder(box);
    const marks = inner ? "head" : holds(node) ? "selected" : isNear(node) ? "near" : "";
    const control = node.task ? { "data-task": node.task.id } : { "data-group": node.key, "aria-expanded": `${!!inner}` };
    const role = node.task && isPreview ? { role: "img" } : { role: "button", tabindex: 0, ...control };
    const attributes = { class: `node ${look} ${marks}`, "data-key": node.key, transform: `translate(${x} ${y})`, ...role };
    return svg("g", attributes, svg("title", null, description), parts);
  });
  return [frames, edges, nodes].map((layer) => svg("g", null, layer));
}

function edge({ points, wraps }, downward, isLit) {
  const path = wraps ? cornered(points) : curved(points, downward);
  const arrow = downward ? "m-4-6 4 5 4-5" : "m-6-4 5 4-5 4";
  return svg("path", { class: isLit ? "edge lit" : "edge", d: `M${points[0]}${path}${arrow}` });
}

/** It ends in a straight piece, or a steep curve would run through the arrow's head. */
function curved(points, downward) {
  const [endX, endY] = points.at(-1);
  const short = points.map(([x, y]) => (downward ? [x, Math.min(y, endY - ARROW_ROOM)] : [Math.min(x, endX - ARROW_ROOM), y]));
  const curves = short.slice(1).map(([x, y], index) => {
    const [fromX, fromY] = short[index];
    const [midX, midY] = [(fromX + x) / 2, (fromY + y) / 2];
    return downward ? `C${fromX},${midY} ${x},${midY} ${x},${y}` : `C${midX},${fromY} ${midX},${y} ${x},${y}`;
  });
  return `${curves.join("")}L${endX},${endY}`;
}

function cornered(points) {
  const toward = (corner, other) => corner.map((value, axis) => value + CORNER * Math.sign(other[axis] - value));
  const corners = points.slice(1, -1).map((corner, index) =>
    `L${toward(corner, points[index])}Q${corner} ${toward(corner, points[index + 2])}`);
  return `${corners.join("")}L${points.at(-1)}`;
}

const card = ({ width, height }) => svg("rect", { class: "card", width, height, rx: 9 });

const label = (text, room, x, y) => svg("text", { class: "label", x, y }, shortened(text, room));

function task(box, isPreview) {
  const { id, look, executor, ended } = box.node.task;
  const started = startOf(box.node.task);
  const state = LOOKS.get(look);
  const time = started && ["succeeded", "failed", "running"].includes(look) && elapsed(started, ended);
  const note = look === "pending" ? executor : time ? `${look === "succeeded" ? executor : state} · ${time}` : state;
  const parts = [
    card(box),
    icon(look, { x: 12, y: 16, ...ICON }),
    label(box.node.label, box.width - LABEL_MARGINS, 37, 21),
    svg("text", { class: "note", x: 37, y: 36 }, note),
  ];
  return { look, description: `${id}: ${isPreview ? executor : state}`, parts };
}

function summary({ label, tasks }) {
  const counts = tally(tasks);
  const done = (counts.get("succeeded") ?? 0) + (counts.get("skipped") ?? 0);
  const description = `${label}: ${grouped(tasks.length)} tasks, ${inWords(counts)}`;
  return { counts, done, description, look: overallLook(counts) };
}

function folder(box) {
  const { counts, done, description, look } = summary(box.node);
  const total = grouped(box.node.tasks.length);
  const isEven = counts.size === 1 || done === 0;
  const progress = isEven ? `${total} tasks` : `${grouped(done)} of ${total} done`;
  const parts = [
    svg("rect", { class: "card behind", x: 5, y: 4, width: box.width - 10, height: box.height, rx: 9 }),
    card(box),
    icon(look, { x: 12, y: 16, ...ICON }),
    label(box.node.label, box.width - LABEL_MARGINS, 37, 21),
    svg("text", { class: "note", x: 37, y: 36 }, counts.has("failed") ? `${grouped(counts.get("failed"))} of ${total} failed` : progress),
    bar(counts, { x: 12, y: 49, width: box.width - 46, height: 5 }),
    icon("plus", { class: "icon quiet", x: box.width - 25, y: 44.5, width: 14, height: 14 }),
  ];
  return { look, description, parts };
}

function frameHead({ node, width }) {
  const { done, description, look } = summary(node);
  const count = `${grouped(done)}/${grouped(node.tasks.length)}`;
  const parts = [
    svg("rect", { class: "card", width, height: FRAME_HEAD - 2, rx: 12 }),
    icon("down", { class: "icon quiet", x: 11, y: 10, ...ICON }),
    label(node.label, width - LABEL_MARGINS - widthOf(count), 31, 22),
    svg("text", { class: "note", x: width - 14, y: 22, "text-anchor": "end" }, count),
  ];
  return { look, description, parts };
}

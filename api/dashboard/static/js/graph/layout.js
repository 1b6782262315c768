// Gives every visible node a box. An open group is a frame around a layout of its own.

import { inRows, isLongChain } from "./chains.js";
import { layered } from "./layers.js";
import { throughFrames } from "./ports.js";
import { widthOf } from "./text.js";

export const FRAME_HEAD = 34;
export const LABEL_MARGINS = 50;
const FRAME_PADDING = 12;
const TASK_HEIGHT = 48;
const GROUP_HEIGHT = 66;
const [NARROWEST, NARROWEST_GROUP, WIDEST] = [150, 176, 260];
const GRID_GAP = 10;
const LONGEST_COLUMN = 6;

/** Boxes come outermost first, and in the order of their tasks. */
export function layOut(tree, downward) {
  const whole = arrange(tree.root, tree, downward);
  const layout = { width: whole.width, height: whole.height, downward, boxes: [], edges: [] };
  const flatten = ({ boxes, edges }, left, top) => {
    for (const edge of edges) layout.edges.push({ ...edge, points: edge.points.map(([x, y]) => [x + left, y + top]) });
    for (const box of boxes) {
      const [x, y] = [box.x + left, box.y + top];
      layout.boxes.push({ ...box, x, y });
      if (box.inner) flatten(box.inner, x + (box.width - box.inner.width) / 2, y + FRAME_HEAD);
    }
  };
  flatten(whole, 0, 0);
  return { ...layout, edges: throughFrames(layout) };
}

function arrange(parent, tree, downward) {
  const natural = (node) => Math.min(WIDEST, Math.max(widthOf(node.label) + LABEL_MARGINS, node.task ? NARROWEST : NARROWEST_GROUP));
  const closed = parent.members.filter((node) => !tree.isOpen(node));
  const peersOf = Map.groupBy(closed, (node) => node.rank);
  const widths = new Map([...peersOf].map(([rank, peers]) => [rank, Math.max(...peers.map(natural))]));
  const boxes = parent.members.map((node) => {
    if (!tree.isOpen(node)) return { node, width: widths.get(node.rank), height: node.task ? TASK_HEIGHT : GROUP_HEIGHT };
    const inner = arrange(node, tree, downward);
    return { node, inner, width: inner.width + 2 * FRAME_PADDING, height: inner.height + FRAME_HEAD + FRAME_PADDING };
  });
  if (!downward && isLongChain(parent.members)) return inRows(boxes);
  return parent.members.some((node) => node.ups.length) ? inLayers(boxes, downward) : inGrid(boxes);
}

function inLayers(boxes, downward) {
  const turned = (first, second) => (downward ? [second, first] : [first, second]);
  // With as much room below a frame as its title takes above, its content lines up with its neighbours.
  const below = (box) => (box.inner && !downward ? FRAME_HEAD - FRAME_PADDING : 0);
  const extents = new Map(boxes.map((box) => [box.node, turned(box.width, box.height + below(box))]));
  const { length, breadth, slots, edges } = layered([...extents.keys()], (node) => {
    const [length, breadth] = extents.get(node);
    return { length, breadth };
  });
  for (const box of boxes) {
    const slot = slots.get(box.node);
    [box.x, box.y] = turned(slot.along, slot.centre - slot.breadth / 2);
  }
  for (const edge of edges) edge.points = edge.points.map((point) => turned(...point));
  const [width] = turned(length, breadth);
  const lowest = edges.flatMap(({ points }) => points).reduce((most, [, y]) => Math.max(most, y), 0);
  const height = Math.max(lowest, ...boxes.map((box) => box.y + box.height));
  return { width, height, boxes, edges };
}

/** With no edges between them, many boxes fill several columns and not one long one. */
function inGrid(boxes) {
  const area = boxes.reduce((sum, box) => sum + (box.width + GRID_GAP) * (box.height + GRID_GAP), 0);
  const tallest = Math.max(Math.sqrt(area / 2), LONGEST_COLUMN * (TASK_HEIGHT + GRID_GAP));
  let [x, y, width, height] = [0, 0, 0, 0];
  for (const box of boxes) {
    if (y && y + box.height > tallest) [x, y] = [width + GRID_GAP, 0];
    Object.assign(box, { x, y });
    [width, height] = [Math.max(width, x + box.width), Math.max(height, y + box.height)];
    y += box.height + GRID_GAP;
  }
  return { width, height, boxes, edges: [] };
}

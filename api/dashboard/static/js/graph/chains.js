// A long chain wraps into rows, as a line of text does, so that it can be read without panning.

const LONGEST_UNWRAPPED = 7;
const FEWEST_IN_A_ROW = 5;
const GAP = 44;
const TURN = 20;

/** Takes nodes in the order of their ranks. */
export const isLongChain = (nodes) =>
  nodes.length > LONGEST_UNWRAPPED &&
  nodes.every(({ ups }, index) => !index || (ups.length === 1 && ups[0] === nodes[index - 1]));

export function inRows(boxes) {
  const rows = Math.ceil(boxes.length / Math.max(FEWEST_IN_A_ROW, Math.ceil(Math.sqrt(boxes.length))));
  const inARow = Math.ceil(boxes.length / rows);
  const edges = [];
  let [width, top] = [0, 0];
  for (let first = 0; first < boxes.length; first += inARow) {
    const row = boxes.slice(first, first + inARow);
    const height = Math.max(...row.map((box) => box.height));
    let x = TURN;
    for (const [index, box] of row.entries()) {
      Object.assign(box, { x, y: top + (height - box.height) / 2 });
      x += box.width + GAP;
      const before = boxes[first + index - 1];
      if (before) edges.push(joining(before, box, index === 0, top - GAP / 2));
    }
    width = Math.max(width, x - GAP + TURN);
    top += height + GAP;
  }
  return { width, height: top - GAP, boxes, edges };
}

/** An edge that wraps runs back to the left at the height `between`. */
function joining(from, to, wraps, between) {
  const [right, fromY, toY] = [from.x + from.width, from.y + from.height / 2, to.y + to.height / 2];
  const [out, back] = wraps ? [right + TURN, to.x - TURN] : [right, to.x];
  const detour = wraps ? [[out, between], [back, between]] : [];
  return { from: from.node, to: to.node, wraps, points: [[right, fromY], [out, fromY], ...detour, [back, toY], [to.x, toY]] };
}

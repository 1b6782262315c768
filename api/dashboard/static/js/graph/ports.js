// The layout joins frames. Where only some of their members are concerned, the edge goes on to those.

const MOST_PAIRS = 24;

export function throughFrames({ boxes, edges, downward }) {
  const boxOf = new Map(boxes.map((box) => [box.node, box]));
  const [along, length, across, breadth] = downward ? ["y", "height", "x", "width"] : ["x", "width", "y", "height"];
  const centreOf = (box) => box[across] + box[breadth] / 2;
  const point = (first, second) => (downward ? [second, first] : [first, second]);

  /** The closed boxes in `node`. With `side`, only those that have no neighbours of that side in it. */
  const closedIn = (node, side) =>
    boxOf.get(node).inner
      ? node.members.filter((member) => !side || !member[side].length).flatMap((member) => closedIn(member, side))
      : [boxOf.get(node)];

  /** Whether a straight line leads from each of `chosen` out of `node`, forwards (1) or backwards (-1). */
  const areInTheOpen = (chosen, node, direction) => {
    if (downward && direction < 0) return false; // The frame's title is in the way.
    const all = closedIn(node);
    const blocks = (other, box) =>
      direction * (other[along] - box[along]) > 0 && Math.abs(centreOf(other) - centreOf(box)) < other[breadth] / 2 + 4;
    return [...chosen].every((box) => !all.some((other) => blocks(other, box)));
  };

  return edges.flatMap((edge) => {
    const { from, to, points } = edge;
    if (edge.wraps || (!boxOf.get(from).inner && !boxOf.get(to).inner)) return edge;
    const sourcesOf = pairsOf(closedIn(from), closedIn(to));
    const targets = new Set(sourcesOf.keys());
    const sources = new Set([...sourcesOf.values()].flatMap((each) => [...each]));
    const count = [...sourcesOf.values()].reduce((sum, each) => sum + each.size, 0);
    const isComplete = count === sources.size * targets.size;
    const isExact = (chosen, node, side, direction) =>
      (isComplete ? closedIn(node, side).some((box) => !chosen.has(box)) : count <= MOST_PAIRS) &&
      boxOf.get(node).inner && chosen.size <= MOST_PAIRS && areInTheOpen(chosen, node, direction);
    const [leaves, enters] = [isExact(sources, from, "downs", 1), isExact(targets, to, "ups", -1)];

    const [start, finish] = [points[1], points.at(-1)].map((each) => each[downward ? 1 : 0]);
    const drawn = new Map();
    for (const [target, own] of sourcesOf) {
      for (const source of own) {
        const head = leaves ? [point(source[along] + source[length], centreOf(source)), point(start, centreOf(source))] : points.slice(0, 2);
        const tail = enters ? [point(finish, centreOf(target)), point(target[along], centreOf(target))] : points.slice(-2);
        const ends = { from: leaves ? source.node : from, to: enters ? target.node : to };
        drawn.set(`${ends.from.key}\n${ends.to.key}`, { ...ends, points: [...head, ...points.slice(2, -2), ...tail] });
      }
    }
    return [...drawn.values()];
  });
}

/** Each of `targets` that depends on any of `sources`, to those that it depends on. */
function pairsOf(sources, targets) {
  const owners = new Map();
  for (const box of sources) for (const task of box.node.tasks) owners.set(task, box);
  const sourcesOf = new Map();
  for (const target of targets) {
    const own = new Set();
    for (const task of target.node.tasks) for (const up of task.ups) if (owners.has(up)) own.add(owners.get(up));
    if (own.size) sourcesOf.set(target, own);
  }
  return sourcesOf;
}

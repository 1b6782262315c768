// Places ranked nodes in layers: few crossings, and each as near to its neighbours as the others allow.
// `along` runs from layer to layer, and `across` within one.

const LAYER_GAP = 44;
const NODE_GAP = 14;
const SWEEPS = 6;
const MOST_EDGES_KEPT = 40;

/** Takes each node's `{length, breadth}`. Returns its slot, and each edge's points as `[along, across]`. */
export function layered(nodes, extentOf) {
  const slots = new Map(nodes.map((node) => [node, slotOf(node.rank, extentOf(node))]));
  // A task with no dependency is drawn next to the first that needs it.
  for (const node of nodes.filter(({ ups, downs }) => !ups.length && downs.length)) {
    slots.get(node).rank = Math.min(...node.downs.map((down) => down.rank)) - 1;
  }
  const layers = [];
  const add = (slot) => (layers[slot.rank] ??= []).push(slot);
  slots.forEach(add);
  const edges = edgesOf(nodes).map(([from, to]) => {
    const chain = [slots.get(from)];
    for (let rank = chain[0].rank + 1; rank < slots.get(to).rank; rank++) {
      chain.push(slotOf(rank, { length: 0, breadth: 0 }));
      add(chain.at(-1));
    }
    chain.push(slots.get(to));
    for (let index = 1; index < chain.length; index++) {
      chain[index - 1].after.push(chain[index]);
      chain[index].before.push(chain[index - 1]);
    }
    return { from, to, chain };
  });

  untangle(layers);
  const [length, breadth] = [setAlong(layers), setAcross(layers)];
  const pointsOf = (chain) =>
    chain.flatMap((slot, index) => [
      [index ? slot.along : slot.along + slot.length, slot.centre],
      [index === chain.length - 1 ? slot.along : slot.layerEnd, slot.centre],
    ]);
  return { length, breadth, slots, edges: edges.map(({ from, to, chain }) => ({ from, to, points: pointsOf(chain) })) };
}

const slotOf = (rank, extent) => ({ rank, ...extent, before: [], after: [], centre: 0 });

/** In a crowded picture, an edge is left out if a longer way leads to the same node. */
function edgesOf(nodes) {
  const all = nodes.flatMap((node) => node.ups.map((up) => [up, node]));
  if (all.length <= MOST_EDGES_KEPT) return all;
  const [above, farAbove] = [new Map(), new Map()];
  for (const node of nodes) {
    farAbove.set(node, new Set(node.ups.flatMap((up) => [...above.get(up)])));
    above.set(node, new Set([...farAbove.get(node), ...node.ups]));
  }
  return all.filter(([up, node]) => !farAbove.get(node).has(up));
}

function meanCentre(slots, fallback) {
  return slots.length ? slots.reduce((sum, slot) => sum + slot.centre, 0) / slots.length : fallback;
}

function sweep(layers, visit) {
  for (let round = 0; round < SWEEPS; round++) {
    for (const layer of layers) visit(layer, "before");
    for (const layer of layers.toReversed()) visit(layer, "after");
  }
}

function untangle(layers) {
  const number = (layer) => layer.forEach((slot, index) => (slot.centre = index - (layer.length - 1) / 2));
  layers.forEach(number);
  sweep(layers, (layer, side) => {
    const pull = new Map(layer.map((slot) => [slot, meanCentre(slot[side], slot.centre)]));
    number(layer.sort((first, second) => pull.get(first) - pull.get(second)));
  });
}

function setAlong(layers) {
  let along = 0;
  for (const layer of layers) {
    const layerEnd = along + Math.max(...layer.map((slot) => slot.length));
    for (const slot of layer) Object.assign(slot, { along, layerEnd });
    // Edges that fan out widely need room to be told apart.
    const leaving = layer.reduce((sum, slot) => sum + slot.after.length, 0);
    along = layerEnd + LAYER_GAP + Math.min(80, 4 * Math.max(0, leaving - 4));
  }
  return layers.at(-1)[0].layerEnd;
}

function setAcross(layers) {
  for (const layer of layers) pack(layer, () => 0);
  sweep(layers, (layer, side) => pack(layer, (slot) => meanCentre(slot[side], slot.centre)));
  const slots = layers.flat();
  const start = slots.reduce((least, slot) => Math.min(least, slot.centre - slot.breadth / 2), Infinity);
  for (const slot of slots) slot.centre -= start;
  return slots.reduce((most, slot) => Math.max(most, slot.centre + slot.breadth / 2), 0);
}

/** Puts each slot where it wishes to be. Slots that would overlap move as one block, to the mean of their wishes. */
function pack(layer, wishOf) {
  const blocks = [];
  let offset = 0;
  layer.forEach((slot, index) => {
    const previous = layer[index - 1];
    if (previous) offset += (previous.breadth + slot.breadth) / 2 + NODE_GAP;
    slot.offset = offset;
    let block = { sum: wishOf(slot) - offset, slots: [slot] };
    while (blocks.length && blocks.at(-1).sum / blocks.at(-1).slots.length > block.sum / block.slots.length) {
      const earlier = blocks.pop();
      block = { sum: earlier.sum + block.sum, slots: [...earlier.slots, ...block.slots] };
    }
    blocks.push(block);
  });
  for (const { sum, slots } of blocks) for (const slot of slots) slot.centre = sum / slots.length + slot.offset;
}

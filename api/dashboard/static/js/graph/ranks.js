/**
 * Gives each node `downs`, the reverse of its `ups`, and `rank`, the length of the longest way to it.
 * Returns them by rank, without those that lie on a cycle or behind one.
 */
export function ranked(nodes) {
  for (const node of nodes) Object.assign(node, { downs: [], rank: 0 });
  for (const node of nodes) for (const up of node.ups) up.downs.push(node);
  const reached = peel(nodes, "ups", "downs");
  for (const node of reached) for (const down of node.downs) down.rank = Math.max(down.rank, node.rank + 1);
  const isReached = new Set(reached);
  return nodes.filter((node) => isReached.has(node)).sort((first, second) => first.rank - second.rank);
}

/** Of ranked nodes, those on a cycle or between two. */
export function tangled(nodes) {
  const free = new Set([...peel(nodes, "ups", "downs"), ...peel(nodes, "downs", "ups")]);
  return new Set(nodes.filter((node) => !free.has(node)));
}

function peel(nodes, before, after) {
  const blockers = new Map(nodes.map((node) => [node, node[before].length]));
  const peeled = nodes.filter((node) => node[before].length === 0);
  for (const node of peeled) {
    for (const next of node[after]) {
      blockers.set(next, blockers.get(next) - 1);
      if (blockers.get(next) === 0) peeled.push(next);
    }
  }
  return peeled;
}

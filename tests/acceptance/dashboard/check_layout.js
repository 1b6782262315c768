// Lays tasks out both ways, with the default groups open and with all, and returns what is wrong.
async (outlines) => {
  const scripts = document.querySelector("script[src$='page.js']").src;
  const { Tree } = await import(new URL("graph/tree.js", scripts));
  const { layOut } = await import(new URL("graph/layout.js", scripts));
  const tree = new Tree();
  tree.load(outlines);
  const faults = new Set();
  const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

  const check = (downward) => {
    const { boxes, edges } = layOut(tree, downward);
    const closed = boxes.filter((box) => !box.inner);
    const drawn = closed.flatMap((box) => box.node.tasks);
    if (drawn.length !== outlines.length || new Set(drawn).size !== drawn.length) faults.add("not each task once");
    if (new Set(boxes.map((box) => box.node.key)).size !== boxes.length) faults.add("two boxes share a key");
    if (edges.some(({ points }) => !points.flat().every(Number.isFinite))) faults.add("an edge has no place");
    closed.forEach((box, index) => {
      if (closed.slice(0, index).some((other) => overlap(box, other))) faults.add(`${box.node.key} overlaps`);
    });
    const boxOf = new Map(closed.flatMap((box) => box.node.tasks.map((task) => [task, box])));
    const along = downward ? "y" : "x";
    const wrapping = edges.filter((edge) => edge.wraps).map(({ from, to }) => [new Set(from.tasks), new Set(to.tasks)]);
    const isInARowAbove = (up, task) =>
      boxOf.get(up).y < boxOf.get(task).y && wrapping.some(([from, to]) => from.has(up) && to.has(task));
    for (const [task, box] of boxOf) {
      const isBefore = (up) => boxOf.get(up) === box || boxOf.get(up)[along] < box[along] || isInARowAbove(up, task);
      if (!task.ups.every(isBefore)) faults.add(`${task.id} is not drawn after its dependencies`);
    }
    for (const { from, to } of edges) {
      const sources = new Set(from.tasks);
      if (!to.tasks.some((task) => task.ups.some((up) => sources.has(up)))) faults.add(`a false edge to ${to.key}`);
    }
  };
  const openAll = (node) => {
    if (node.members.length > 100) faults.add(`${node.key} has too many members`);
    tree.setOpen(node.key, true);
    node.members.filter((member) => !member.task).forEach(openAll);
  };

  [false, true].forEach(check);
  openAll(tree.root);
  [false, true].forEach(check);
  return [...faults];
}

/** The chain that set the flow's length: the task that ended last, the dependency that released it, and so on. */
export function criticalPath(tasks, now) {
  const endOf = (task) => task.ended ?? now;
  const last = (candidates) => {
    let found;
    for (const task of candidates) {
      if (!task.started && (!task.ready || task.ended)) continue;
      if (!found || (endOf(task) - endOf(found) || task.rank - found.rank) > 0) found = task;
    }
    return found;
  };
  const path = new Set();
  for (let task = last(tasks); task && !path.has(task); task = last(task.ups)) path.add(task);
  return path;
}

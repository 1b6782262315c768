"""Order, cycles and reachability among dependencies, in close to linear time and with no recursion."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

# Each node's dependencies. One that is not itself a key has none.
Graph = Mapping[str, Sequence[str]]

# How many targets one pass follows, each as a bit.
_TARGETS_PER_PASS = 4096


def upstream_first(graph: Graph, cycles: list[list[str]]) -> list[str]:
    """Every node after its dependencies. Cycles that share no node are added to `cycles`.

    In a cycle each node depends on the next, and the last is the first again.
    """
    done: dict[str, None] = {}
    for root, dependencies in graph.items():
        if root in done:
            continue
        # Most flows are written upstream first.
        if all(map(done.__contains__, dependencies)):
            done[root] = None
            continue
        path, depths, pending = [root], {root: 0}, [iter(dependencies)]
        clear_from = 0
        while path:
            for node in pending[-1]:
                if node in done:
                    continue
                if node not in depths:
                    depths[node] = len(path)
                    path.append(node)
                    pending.append(iter(graph.get(node, ())))
                    break
                if depths[node] >= clear_from:
                    cycles.append([*path[depths[node] :], node])
                    clear_from = len(path)
            else:
                pending.pop()
                done[path.pop()] = None
                clear_from = min(clear_from, len(path))
    return list(done)


def not_upstream(
    graph: Graph, order: Sequence[str], pairs: Collection[tuple[str, str]]
) -> set[tuple[str, str]]:
    """Those pairs of a node and a target in which the node does not depend on the target, even indirectly."""
    position = {node: index for index, node in enumerate(order)}
    askers: dict[str, list[str]] = defaultdict(list)
    unreached = set()
    for node, target in pairs:
        if position.get(target, len(order)) < position[node]:
            askers[target].append(node)
        else:
            unreached.add((node, target))
    targets = sorted(askers, key=position.__getitem__)
    for start in range(0, len(targets), _TARGETS_PER_PASS):
        bits = {target: 1 << bit for bit, target in enumerate(targets[start : start + _TARGETS_PER_PASS])}
        last = max(position[node] for target in bits for node in askers[target])
        reached: dict[str, int] = {}
        for node in order[position[targets[start]] : last + 1]:
            mask = bits.get(node, 0)
            for dependency in graph.get(node, ()):
                if dependency in reached:
                    mask = mask | reached[dependency] if mask else reached[dependency]
            if mask:
                reached[node] = mask
        for target, bit in bits.items():
            unreached.update((node, target) for node in askers[target] if not reached.get(node, 0) & bit)
    return unreached

"""The graphs that every contender runs. A graph is a list of layers; a layer maps each id to its dependencies."""

import random
from collections.abc import Callable
from dataclasses import dataclass

COMMAND = "true"
SLOTS = 4

Layers = list[dict[str, list[str]]]


@dataclass(frozen=True)
class Workload:
    name: str
    layers: Layers
    copies: int = 1
    clients: int = 1

    @property
    def tasks(self) -> dict[str, list[str]]:
        return {id: dependencies for layer in self.layers for id, dependencies in layer.items()}


Runner = Callable[[Workload], None]


def fan(width: int) -> Layers:
    leaves = {f"t{n}": [] for n in range(width)}
    return [leaves, {"join": list(leaves)}]


def chain(length: int) -> Layers:
    return [{f"t{n}": [f"t{n - 1}"] if n else []} for n in range(length)]


def layered(depth: int, width: int) -> Layers:
    rng, layers = random.Random(1), []
    for level in range(depth):
        above = list(layers[-1]) if layers else []
        layers.append(
            {f"t{level}-{n}": rng.sample(above, rng.randint(1, 3)) if above else [] for n in range(width)}
        )
    return layers


WORKLOADS = [
    Workload("fan", fan(1000)),
    Workload("chain", chain(200)),
    Workload("layered", layered(20, 100)),
    Workload("small", chain(3), copies=500, clients=8),
]

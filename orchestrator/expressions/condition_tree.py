"""A parsed condition. Runs of operators and of steps are flat, so only nesting makes the tree deep."""

from dataclasses import dataclass

from orchestrator.expressions.references import Path
from orchestrator.model.base import Json


@dataclass(frozen=True, slots=True)
class Constant:
    value: Json


@dataclass(frozen=True, slots=True)
class Secret:
    name: str


@dataclass(frozen=True, slots=True)
class Output:
    readings: tuple[tuple[str, Path], ...]
    """Each a task's id and the path below it, from `output` on. An id may hold dots; the longest is first."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.readings)


@dataclass(frozen=True, slots=True)
class Items:
    items: tuple["Node", ...]


@dataclass(frozen=True, slots=True)
class Unary:
    operator: str
    operand: "Node"


@dataclass(frozen=True, slots=True)
class Chain:
    """Operators of one precedence, applied from the left."""

    first: "Node"
    rest: tuple[tuple[str, "Node"], ...]


@dataclass(frozen=True, slots=True)
class Call:
    name: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True, slots=True)
class Access:
    """Fields, indices and method calls, one after another."""

    subject: "Node"
    steps: tuple["Node | Call", ...]


Node = Constant | Secret | Output | Items | Unary | Chain | Access


@dataclass(frozen=True, slots=True)
class Condition:
    root: Node
    outputs: tuple[Output, ...]
    secrets: tuple[str, ...]

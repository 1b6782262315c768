"""Draws a flow's graph as Mermaid or Graphviz text."""

import re
from collections.abc import Iterator, Sequence
from typing import Protocol


class DrawnTask(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def name(self) -> str | None: ...

    @property
    def executor(self) -> str: ...

    @property
    def depends_on(self) -> Sequence[str]: ...


class DrawnFlow(Protocol):
    @property
    def tasks(self) -> Sequence[DrawnTask]: ...


def mermaid(flow: DrawnFlow) -> str:
    # Mermaid takes few characters in a node's name, and none of its keywords, so nodes are numbered.
    nodes = _labels(flow)
    numbers = {node: f"t{number}" for number, node in enumerate(nodes)}
    lines = ["flowchart LR"]
    for node, label in nodes.items():
        text = "<br/>".join(_mermaid_text(line) for line in label or [node])
        lines.append(f'    {numbers[node]}["{text}"]' if label else f'    {numbers[node]}(["{text}"])')
    for source, target, is_promise in _edges(flow, nodes):
        lines.append(f"    {numbers[source]} {'-.->' if is_promise else '-->'} {numbers[target]}")
    return "\n".join(lines) + "\n"


def dot(flow: DrawnFlow) -> str:
    nodes = _labels(flow)
    lines = ["digraph flow {", "    rankdir=LR;", "    node [shape=box, style=rounded];"]
    for node, label in nodes.items():
        text = "\\n".join(_dot_text(line) for line in label or [node])
        style = "" if label else ', style="rounded,dashed"'
        lines.append(f'    "{_dot_text(node)}" [label="{text}"{style}];')
    for source, target, is_promise in _edges(flow, nodes):
        style = " [style=dashed]" if is_promise else ""
        lines.append(f'    "{_dot_text(source)}" -> "{_dot_text(target)}"{style};')
    return "\n".join([*lines, "}"]) + "\n"


def _labels(flow: DrawnFlow) -> dict[str, list[str]]:
    """Each node's lines. A declared output, which is not a task yet, has none."""
    labels = {task.id: [task.name or task.id, task.executor] for task in flow.tasks}
    promised = (each for task in flow.tasks for each in task.depends_on if each not in labels)
    return labels | {each: [] for each in promised}


def _edges(flow: DrawnFlow, nodes: dict[str, list[str]]) -> Iterator[tuple[str, str, bool]]:
    for task in flow.tasks:
        yield from ((each, task.id, False) for each in task.depends_on)
    for promised in (node for node, label in nodes.items() if not label):
        above = [promised[: slash.start()] for slash in re.finditer("/", promised)]
        if generators := [each for each in above if nodes.get(each)]:
            yield generators[-1], promised, True


def _mermaid_text(text: str) -> str:
    return re.sub(r"[^\w ./-]", lambda found: f"#{ord(found[0])};" if found[0].isprintable() else " ", text)


def _dot_text(text: str) -> str:
    printable = "".join(each if each.isprintable() else " " for each in text)
    return printable.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")

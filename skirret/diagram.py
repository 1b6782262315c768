"""Draws a flow's graph as text, for Mermaid or Graphviz."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from orchestrator.model.flow import Task


@dataclass(frozen=True, slots=True)
class Node:
    label: list[str]
    uncertain: bool
    """It has a condition, or is yet to be generated."""
    after: Sequence[str]


def mermaid(tasks: Sequence[Task]) -> Iterator[str]:
    nodes = _nodes(tasks)
    # Ids are made up, since a task's own may be `end` or hold anything.
    names = {task_id: f"t{number}" for number, task_id in enumerate(nodes, 1)}
    yield "flowchart TD"
    for task_id, node in nodes.items():
        yield f'    {names[task_id]}["{"<br/>".join(map(_mermaid_text, node.label))}"]'
    for task_id, node in nodes.items():
        yield from (f"    {names[before]} --> {names[task_id]}" for before in node.after)
    if uncertain := [names[task_id] for task_id, node in nodes.items() if node.uncertain]:
        yield "    classDef uncertain stroke-dasharray: 4 4"
        yield f"    class {','.join(uncertain)} uncertain"


def dot(tasks: Sequence[Task]) -> Iterator[str]:
    nodes = _nodes(tasks)
    yield "digraph flow {"
    yield "    node [shape=box];"
    for task_id, node in nodes.items():
        label = "\\n".join(_dot_text(line).replace("&", "&amp;") for line in node.label)
        yield f'    "{_dot_text(task_id)}" [label="{label}"{", style=dashed" if node.uncertain else ""}];'
    for task_id, node in nodes.items():
        yield from (f'    "{_dot_text(before)}" -> "{_dot_text(task_id)}";' for before in node.after)
    yield "}"


def _nodes(tasks: Sequence[Task]) -> dict[str, Node]:
    nodes = {}
    for task in tasks:
        name = [" ".join(task.name.split())] if task.name and task.name != task.id else []
        nodes[task.id] = Node([task.id, *name, task.executor], task.condition is not None, task.depends_on)
        for promised in task.promised_ids():
            nodes.setdefault(promised, Node([promised, "generated"], True, [task.id]))
    for task in tasks:
        for before in task.depends_on:
            nodes.setdefault(before, Node([before, "generated"], True, []))
    return nodes


def _mermaid_text(text: str) -> str:
    return "".join(each if each.isalnum() or each in " -_./,()" else f"#{ord(each)};" for each in text)


def _dot_text(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"')

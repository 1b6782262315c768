"""Writes the units of a Fractal task as tasks to add to the flow."""

import json
from collections.abc import Sequence

from orchestrator.expressions.references import escaped
from orchestrator.model.base import Json, JsonObject
from orchestrator.model.executors.tool import ToolConfig
from orchestrator.model.flow import Task
from orchestrator.model.fractal import FractalTask
from orchestrator.model.outcomes import NewTasks
from orchestrator.tools.fractal.parts import DONE, PartOf, unit_name


def unit_tasks(
    generator: Task,
    config: ToolConfig,
    task: FractalTask,
    parameters: JsonObject,
    supplied: Sequence[JsonObject],
) -> NewTasks:
    """`parameters` are the whole task's, resolved; `supplied` has Skirret's own arguments for each unit."""
    written = generator.config.get("parameters")
    parameters = _to_resolve_again(parameters, written)
    shared = {
        "tool": config.tool,
        "version": config.version,
        "parameters": parameters["parallel"] if task.is_compound else parameters,
        **config.model_dump(include={"backend", "resources"}, exclude_none=True),
    }
    rules = generator.model_dump(include={"retries", "timeout_secs", "backoff", "pool"}, exclude_none=True)
    part = PartOf(
        role="unit", definition=generator.plan.definitions["tool"], meta=task.units["parallel"].meta
    )
    units = [
        {
            "id": unit_name(number),
            "name": arguments["zarr_url"][-200:],
            "executor": "tool",
            "config": {**shared, "part": {**part.model_dump(), "arguments": arguments}},
            **rules,
        }
        for number, arguments in enumerate(supplied, 1)
    ]
    done = {"id": DONE, "executor": "noop", "depends_on": [unit["id"] for unit in units]}
    return NewTasks(json.dumps([*units, done], separators=(",", ":")).encode(), "the task's units")


def _to_resolve_again(value: Json, written: Json) -> Json:
    """New tasks are stored and their references are live: values must stay data, and secrets references."""
    if isinstance(written, str) and "${secrets." in written:
        return written
    if isinstance(value, dict):
        members = written if isinstance(written, dict) else {}
        return {name: _to_resolve_again(each, members.get(name)) for name, each in value.items()}
    if isinstance(value, list):
        items = written if isinstance(written, list) else [None] * len(value)
        return [_to_resolve_again(*pair) for pair in zip(value, items, strict=True)]
    return escaped(value)

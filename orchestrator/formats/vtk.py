"""VTK jobs: a list of tools, run in stages."""

import re
from collections.abc import Iterator, Sequence

from orchestrator.errors import Problem
from orchestrator.formats.context import CompileContext
from orchestrator.formats.dialect import Draft
from orchestrator.formats.numbers import as_text
from orchestrator.formats.problems import Report
from orchestrator.model.base import Json, JsonObject
from orchestrator.model.tool import MAX_TOOL_NAME, Tool
from orchestrator.tools.fractal.start import read_start
from orchestrator.tools.lookup import ToolLookup

FLOW_KEYS = ("zarr_dir", "images", "backend")
PARALLEL = "|p"

_ENDS_PARALLEL = re.compile(r"\|\s*[pP]\s*$")
_CONFIG_KEYS = ("tool", "version", "parameters", "backend", "resources", "type_filters", "attribute_filters")
_TASK_KEYS = ("name", "retries", "timeout_secs", "backoff", "pool")
_HINTS = {"params": "parameters", "args": "parameters", "config": "parameters"}
_MISPLACED = {
    "id": "a job's tasks are numbered from 1; give it a name instead",
    **dict.fromkeys(("depends_on", "deps"), f"a job's tasks run in order, or together with {PARALLEL}"),
    **dict.fromkeys(("zarr_dir", "images"), "this belongs to the job, beside `tasks`"),
    "condition": "only a native flow's task can have a condition",
}
_RENAMED = {"config": "", "id": "", "executor": "tool", "depends_on": ""}


def translate(
    written: Sequence[Draft],
    context: CompileContext,
    report: Report,
    *,
    zarr_dir: Json = None,
    images: Json = None,
    backend: Json = None,
) -> Iterator[Draft]:
    lookup = ToolLookup(context.catalog)
    start = _start(zarr_dir, images, report)
    unused = {"zarr_dir": zarr_dir, "images": images, "backend": backend}
    before: list[str] = []
    for stage in _stages(written):
        with_images = []
        for task_id, draft in stage.items():
            config = _config(draft, report)
            tool = _tool(config, lookup, context.organization)
            if tool is None or tool.fractal:
                unused.clear()
            elif tool.executor == "hpc":
                unused.pop("backend", None)
            if tool and backend is not None and (tool.fractal or tool.executor == "hpc"):
                config.setdefault("backend", backend)
            if tool and tool.fractal:
                config |= start
                with_images.append(f"${{tasks.{task_id}.output}}")
            fields = {key: draft.fields[key] for key in _TASK_KEYS if key in draft.fields}
            if fields.get("name") is None and "tool" in config:
                fields["name"] = str(config["tool"])[:MAX_TOOL_NAME]
            fields |= {"id": task_id, "executor": "tool", "config": config, "depends_on": list(before)}
            yield Draft(fields, draft.place, _RENAMED)
        before = list(stage)
        if with_images:
            start = {"images_from": with_images}
    for key in (key for key, value in unused.items() if value is not None):
        report.warn(key, f"none of the job's tools has a use for {key}, which is ignored")


def _stages(written: Sequence[Draft]) -> list[dict[str, Draft]]:
    stages: list[dict[str, Draft]] = []
    for number, draft in enumerate(written, 1):
        if not stages or not _ENDS_PARALLEL.search(str(draft.fields.get("tool"))):
            stages.append({})
        stages[-1][str(number)] = draft
    return stages


def _config(draft: Draft, report: Report) -> JsonObject:
    known = (*_CONFIG_KEYS, *_TASK_KEYS)
    for key, value in draft.fields.items():
        if key in _MISPLACED and value is not None:
            report.refuse(f"{draft.place}.{key}", _MISPLACED[key])
        elif key not in known and key not in _MISPLACED:
            report.unknown_key(f"{draft.place}.{key}", key, known, _HINTS)
    config = {key: draft.fields[key] for key in _CONFIG_KEYS if draft.fields.get(key) is not None}
    if isinstance(config.get("tool"), str):
        config["tool"] = _ENDS_PARALLEL.sub("", config["tool"]).strip()
    return config


def _tool(config: JsonObject, lookup: ToolLookup, organization: str) -> Tool | None:
    """What is wrong with the name or the version is told when the task is planned."""
    name, version = config.get("tool"), as_text(config.get("version"))
    if not isinstance(name, str) or not isinstance(version, str | None):
        return None
    tool = lookup.choose(name, version, organization)
    return None if isinstance(tool, Problem) else tool


def _start(zarr_dir: Json, images: Json, report: Report) -> JsonObject:
    """What the job's first Fractal tasks are given. It is checked here to be told in the job's own terms."""
    start = {"zarr_dir": zarr_dir, "images": [] if images is None else images}
    _, problems = read_start({key: value for key, value in start.items() if "${" not in str(value)})
    for problem in problems:
        report.refuse(problem.place, problem.message)
    return {} if problems else start

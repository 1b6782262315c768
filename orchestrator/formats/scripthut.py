"""ScriptHut task lists: each task becomes an `hpc` task."""

from collections.abc import Iterator, Sequence

from orchestrator.formats.context import CompileContext
from orchestrator.formats.dialect import Draft
from orchestrator.formats.problems import Report
from orchestrator.model.executors.hpc import HpcConfig

# ScriptHut has the first three. The others mean what they do in a native flow.
_TASK_KEYS = {
    "id": "id",
    "name": "name",
    "deps": "depends_on",
    **{key: key for key in ("retries", "backoff", "timeout_secs", "condition", "pool")},
}
_KNOWN = (*_TASK_KEYS, *HpcConfig.model_fields)
_HINTS = {**HpcConfig.hints, "depends_on": "deps", "dependencies": "deps", "time": "time_limit"}
_RENAMED = {"depends_on": "deps", "config": ""}


def translate(written: Sequence[Draft], context: CompileContext, report: Report) -> Iterator[Draft]:
    for task in written:
        config = {}
        fields = {"executor": "hpc"}
        for key, value in task.fields.items():
            if key in _TASK_KEYS:
                fields[_TASK_KEYS[key]] = value
            elif key in _KNOWN:
                config[key] = value
            else:
                report.unknown_key(f"{task.place}.{key}", key, _KNOWN, hints=_HINTS)
        yield Draft({**fields, "config": config}, task.place, _RENAMED)

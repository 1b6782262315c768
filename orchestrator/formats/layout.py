"""A document's top level: the flow's own fields, which format its tasks are in, and those as drafts."""

import importlib
from collections.abc import Iterable, Sequence

from orchestrator.expressions.paths import type_name
from orchestrator.formats.bounds import too_many_dependencies, too_many_tasks
from orchestrator.formats.context import CompileContext
from orchestrator.formats.dialect import Draft
from orchestrator.formats.fields import FieldCheck
from orchestrator.formats.native import WrittenFlow
from orchestrator.formats.problems import Report, join_place, quoted, refusal
from orchestrator.model.base import Json, JsonObject

# The key that tells a task's format, and that format's module. The first that a task has decides.
_DIALECTS = {"executor": None, "tool": "vtk", "command": "scripthut"}


def read_layout(
    document: Json, context: CompileContext, report: Report
) -> tuple[JsonObject, Iterable[Draft]]:
    """The flow's fields other than `tasks`, and its tasks in the native format."""
    top = _top_level(document)
    listed = top.get("tasks")
    if listed is not None and not isinstance(listed, list):
        raise refusal("tasks", f"must be a list, not {type_name(listed)}")
    if len(listed or ()) > context.limits.max_tasks:
        raise too_many_tasks(context.limits)
    written = []
    for index, task in enumerate(listed or ()):
        if isinstance(task, dict):
            written.append(Draft(task, f"tasks[{index}]"))
        else:
            report.refuse(f"tasks[{index}]", f"a task must be an object, not {type_name(task)}")

    if _written_dependencies(written) > context.limits.max_dependencies:
        raise too_many_dependencies(context.limits)

    name = _dialect_name(written)
    dialect = importlib.import_module(f"{__package__}.{name}") if name else None
    own_keys = getattr(dialect, "FLOW_KEYS", ())
    check = FieldCheck(report, lambda path: join_place("", path))
    fields = check.check({key: value for key, value in top.items() if key not in own_keys}, WrittenFlow)
    if listed is None:
        report.check()
    del fields["tasks"]
    if dialect is None:
        return fields, written
    options = {key: top[key] for key in own_keys if top.get(key) is not None}
    return fields, dialect.translate(written, context, report, **options)


def _top_level(document: Json) -> JsonObject:
    if isinstance(document, list):
        return {"tasks": document}
    if document is None:
        raise refusal("", "the document is empty")
    if not isinstance(document, dict):
        found = f"the text {quoted(document)}" if isinstance(document, str) else type_name(document)
        raise refusal(
            "", f"expected a list of tasks, or an object with `tasks`, in JSON or YAML; found {found}"
        )
    if "tasks" not in document and {"name", "version", "executor"} <= document.keys():
        raise refusal("tasks", "this is required; the document looks like a tool, for `skirret tool add`")
    if "tasks" not in document and any(key in document for key in _DIALECTS):
        raise refusal("tasks", "this is required; the document looks like one task, which belongs in a list")
    return document


def _written_dependencies(written: Sequence[Draft]) -> int:
    """Counted before any task is checked, so that a flow past the limit is refused at once."""
    lists = (draft.fields.get("depends_on") or draft.fields.get("deps") for draft in written)
    return sum(len(each) for each in lists if type(each) is list)


def _dialect_name(written: Sequence[Draft]) -> str | None:
    return next((name for draft in written for key, name in _DIALECTS.items() if key in draft.fields), None)

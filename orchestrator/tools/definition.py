"""Checks a tool's definition when it is added, so that its mistakes do not wait for a job."""

import re
from collections.abc import Iterator

from pydantic import ValidationError

from orchestrator.errors import InvalidInput, Problem
from orchestrator.formats.compile import CompileContext, compile_flow
from orchestrator.formats.problems import join_place, printable, problems_of, summary
from orchestrator.formats.spelling import did_you_mean
from orchestrator.model.base import Json, JsonObject
from orchestrator.model.catalog import Catalog, Kind
from orchestrator.model.tool import NewTool, Tool
from orchestrator.settings.limits import Limits
from orchestrator.tools.builtin import builtin_tools
from orchestrator.tools.inner import parameters_used
from orchestrator.tools.schema import ParameterSchema
from orchestrator.tools.slips import likely_slips, misplaced_parameters

_OTHER_DOCUMENTS = {
    "task_list": "a Fractal manifest; add its package with `skirret tool add --package NAME`",
    "tasks": "a job or a flow; give it to `skirret run` or `skirret submit`",
}


def invalid_tool(problems: list[Problem]) -> InvalidInput:
    return InvalidInput("invalid_tool", summary(problems), problems)


def read_definition(document: Json) -> Tool:
    if not isinstance(document, dict):
        raise invalid_tool([Problem("", "a tool's definition must be an object")])
    if "executor" not in document:
        for key, advice in _OTHER_DOCUMENTS.items():
            if key in document:
                raise invalid_tool([Problem("", f"this is not a tool's definition, but {advice}")])
    document = {k: v for k, v in document.items() if k != "$schema" and not k.startswith("x-")}
    problems = [_unknown_key(key) for key in document if key not in NewTool.model_fields]
    try:
        new = NewTool.model_validate({k: v for k, v in document.items() if k in NewTool.model_fields})
    except ValidationError as error:
        raise invalid_tool([*problems, *problems_of(error)]) from None
    tool = Tool(
        name=new.name,
        version=new.version,
        kind="declared",
        description=new.description or "",
        parameters=new.parameters or {"type": "object"},
        executor=new.executor,
        config=new.config,
    )
    if problems := problems or list(_problems(tool)):
        raise invalid_tool(problems)
    return tool


def try_config(tool: Tool, catalog: Catalog, limits: Limits) -> list[str]:
    """Compiles a task that uses the tool with parameters not yet known. Returns the warnings."""
    task = {"tool": tool.name, "version": tool.version, "parameters": "${tasks.before.output}"}
    trial = [
        {"id": "trial", "executor": "tool", "config": task, "depends_on": ["before"]},
        {"id": "before", "executor": "noop"},
    ]
    try:
        flow = compile_flow(trial, CompileContext(_WithTool(catalog, tool), limits))
    except InvalidInput as error:
        problems = [Problem(_in_definition(each.place), each.message) for each in error.details]
        raise invalid_tool(problems) from None
    return [*map(str, likely_slips(tool)), *map(_in_definition, flow.warnings)]


def _unknown_key(key: str) -> Problem:
    fields = NewTool.model_fields
    hint = did_you_mean(key, fields) or f"; there are {', '.join(fields)}"
    return Problem(printable(join_place("", [key])), f"unknown key{hint}")


def _in_definition(place: str) -> str:
    return re.sub(r"^(tasks)?\[0\]\.?", "", place)


def _problems(tool: Tool) -> Iterator[Problem]:
    if any(tool.name == each.name for each in builtin_tools()):
        yield Problem("name", f"{tool.name} is built in")
    assert tool.config is not None
    if tool.executor == "tool" or (tool.executor == "spawn" and tool.config.get("executor") == "tool"):
        yield Problem("executor", "a tool cannot be made of another tool")
    schema = ParameterSchema(tool.parameters)
    if flaws := schema.flaws("parameters"):
        yield from flaws
        return
    if tool.parameters.get("type", "object") != "object":
        yield Problem("parameters.type", "must be 'object'")
    yield from misplaced_parameters(tool.parameters)
    for place, _ in schema.unfit_defaults("parameters"):
        yield Problem(f"{place}.default", "does not fit its own schema")
    known = tool.parameters.get("properties")
    open_to_more = {"$ref", "allOf", "anyOf", "oneOf", "if", "patternProperties"} & set(tool.parameters)
    if known and not open_to_more and not tool.parameters.get("additionalProperties"):
        for place, name in parameters_used(tool.config, "config"):
            if name not in known:
                yield Problem(place, f"the schema has no parameter {name!r}{did_you_mean(name, known)}")


class _WithTool:
    """A catalog that has one tool. A backend that it lacks may be declared later, so is only warned of."""

    complete = False

    def __init__(self, catalog: Catalog, tool: Tool) -> None:
        self._catalog = catalog
        self._tool = tool

    def get(self, kind: Kind, name: str) -> JsonObject | None:
        return self._tool.model_dump() if kind == "declared_tool" else self._catalog.get(kind, name)

    def names(self, kind: Kind) -> list[str]:
        return [self._tool.key] if kind == "declared_tool" else self._catalog.names(kind)

"""The check of what could not be known at submission."""

from orchestrator.errors import InvalidInput, Problem
from orchestrator.formats.problems import summary
from orchestrator.model.base import Json, JsonObject
from orchestrator.model.tool import Tool
from orchestrator.tools.location import storage_problems
from orchestrator.tools.parameters import check_parameters


def resolved_parameters(tool: Tool, given: Json) -> JsonObject:
    parameters, problems = check_parameters(tool.parameters, given)
    if tool.kind == "builtin" and not problems:
        problems = storage_problems(tool.name, parameters, unresolved=lambda value: False)
    refuse_any(problems)
    return dict(parameters)


def refuse_any(problems: list[Problem]) -> None:
    if problems:
        raise InvalidInput("invalid_parameters", summary(problems), problems)

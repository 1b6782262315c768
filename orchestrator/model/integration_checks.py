"""Checks an integration's definition, and a task's call to one of its operations."""

from collections.abc import Iterator

from pydantic import PositiveInt, ValidationError

from orchestrator.errors import Problem
from orchestrator.formats.problems import Report, describe, join_place, quoted
from orchestrator.formats.spelling import did_you_mean
from orchestrator.model.base import Json, JsonObject, Model
from orchestrator.model.integration import Definition, DefinitionPart, JsonPath, Operation
from orchestrator.model.integration_templates import Path, is_template, names_in, parameters_in, strings_in

_MISSPELLED_OPENINGS = ("${param.", "${parameters.", "${credentials")


def read_definition(written: Json, report: Report, place: str = "") -> Definition | None:
    """The definition, or None with its problems in `report`."""
    known_problems = len(report.problems)
    try:
        definition = Definition.model_validate(written)
    except ValidationError as error:
        for finding in error.errors(include_url=False, include_input=False):
            path, message = _as_written(finding["loc"]), describe(finding)
            if finding["type"] == "union_tag_not_found":
                path, message = (*path, "type"), "this is required"
            elif finding["type"] == "union_tag_invalid":
                path, message = (*path, "type"), f"must be one of {finding['ctx']['expected_tags']}"
            report.refuse(join_place(place, path), message)
        return None
    _judge_unknown_keys(definition, report, place)
    for path, text in strings_in(written):
        if is_template(path) and any(opening in text for opening in _MISSPELLED_OPENINGS):
            report.refuse(join_place(place, path), "a placeholder is ${params.NAME} or ${credential}")
    if any(mark in definition.base_url for mark in "?#"):
        report.refuse(join_place(place, ["base_url"]), "must not hold a query; put it in `query` or `auth`")
    return definition if len(report.problems) == known_problems else None


def _as_written(location: Path) -> Path:
    """Pydantic adds the chosen `type` of a union, and a mark for a dictionary's key, to a place."""
    match location:
        case ("auth", _, *rest):
            return ("auth", *rest[:1])
        case ("operations", name, "pagination", _, *rest):
            return ("operations", name, "pagination", *rest)
    return tuple(step for step in location if step != "[key]")


def _judge_unknown_keys(part: DefinitionPart, report: Report, place: str) -> None:
    fields = type(part).model_fields
    for key in part.model_extra or {}:
        report.unknown_key(join_place(place, [key]), key, fields)
    for name in fields:
        if isinstance(inner := getattr(part, name), DefinitionPart):
            _judge_unknown_keys(inner, report, join_place(place, [name]))
    if isinstance(part, Definition):
        for name, operation in part.operations.items():
            _judge_unknown_keys(operation, report, join_place(place, ["operations", name]))


class CallOptions(Model):
    """What a task may change of an operation, by keys that the operation does not use as parameters."""

    max_pages: PositiveInt | None = None
    extract: dict[str, JsonPath] | None = None

    @classmethod
    def written_in(cls, config: JsonObject, definition: Definition, operation: Operation) -> JsonObject:
        if cls.model_fields.keys().isdisjoint(config):
            return {}
        shared = definition.model_dump(include={"base_url", "default_headers", "auth"})
        taken = parameters_in([shared, operation.model_dump()])
        return {key: config[key] for key in cls.model_fields if key in config and key not in taken}


def call_problems(definition: Definition, config: JsonObject) -> Iterator[Problem]:
    """What keeps a task's config from being a call to this integration."""
    name = config["operation"]
    operation = definition.operations.get(name)
    if operation is None:
        hint = did_you_mean(name, definition.operations) or f"; it has {', '.join(definition.operations)}"
        yield Problem("operation", f"{definition.name} has no operation {quoted(name)}{hint}")
        return
    needed = [*parameters_in([definition.base_url, operation.path]), *operation.required]
    for parameter in dict.fromkeys(needed):
        if config.get(parameter) is None and definition.defaults.get(parameter) is None:
            yield Problem(parameter, f"this is required by {definition.name}'s operation {name}")
    if config.get("credential") is None and definition.auth and not definition.auth.optional:
        used = names_in(definition.auth.model_dump())
        if any(each.partition(".")[0] == "credential" for each in used):
            yield Problem("credential", f"this is required by {definition.name}")

"""Checks parameters against a tool's schema. A message never repeats a value, which may be a secret."""

import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator

from jsonschema import ValidationError

from orchestrator.errors import Problem
from orchestrator.formats.problems import MAX_PROBLEMS, join_place
from orchestrator.formats.spelling import did_you_mean
from orchestrator.model.base import Json, JsonObject
from orchestrator.tools.schema import ParameterSchema

Unresolved = Callable[[Json], bool]

# These hold or fail for an object or a list whatever its members turn out to be.
_OF_SHAPE = {"type", "required", "additionalProperties", "minItems", "maxItems", "minProperties"}
_TYPES = {
    "string": "text",
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "object": "an object",
    "array": "a list",
}
_RULES = {
    "enum": "must be one of {}",
    "const": "must be {}",
    "minimum": "must be at least {}",
    "maximum": "must be at most {}",
    "exclusiveMinimum": "must be more than {}",
    "exclusiveMaximum": "must be less than {}",
    "multipleOf": "must be a multiple of {}",
    "minLength": "must have a length of at least {}",
    "maxLength": "must have a length of at most {}",
    "minItems": "must have a length of at least {}",
    "maxItems": "must have a length of at most {}",
    "pattern": "must match {}",
    "uniqueItems": "must not repeat an item",
    "anyOf": "fits none of the allowed forms",
    "oneOf": "must fit exactly one of the allowed forms",
}


def check_parameters(
    schema: Json, given: Json, unresolved: Unresolved = lambda value: False
) -> tuple[Json, list[Problem]]:
    """The parameters with defaults filled in, and their mistakes. What is `unresolved` is not judged."""
    try:
        return _check(ParameterSchema(schema), {} if given is None else given, unresolved)
    except OverflowError:
        return given, [Problem("parameters", "holds a number that is too large to be checked")]


def _check(checker: ParameterSchema, given: Json, unresolved: Unresolved) -> tuple[Json, list[Problem]]:
    parameters = checker.with_defaults(given)
    if not isinstance(parameters, dict):
        return parameters, [] if unresolved(parameters) else [Problem("parameters", "must be an object")]
    errors: Iterable[ValidationError] = checker.validator.iter_errors(parameters)
    if unresolved(parameters):
        errors = (error for error in errors if _is_certain(error, unresolved))
    problems = itertools.islice((each for error in errors for each in _explain(error)), MAX_PROBLEMS)
    return parameters, list(dict.fromkeys(problems))


def _is_certain(error: ValidationError, unresolved: Unresolved) -> bool:
    if {"then", "else"} & set(error.absolute_schema_path):
        return False
    if not unresolved(error.instance):
        return True
    return not isinstance(error.instance, str) and error.validator in _OF_SHAPE


def _explain(error: ValidationError) -> Iterator[Problem]:
    place = join_place("parameters", error.absolute_path)
    keyword = str(error.validator)
    rule: Json = error.validator_value
    value: Json = error.instance
    schema: Json = error.schema
    if keyword == "required":
        yield from (
            Problem(join_place(place, [each]), "this is required") for each in rule if each not in value
        )
    elif keyword == "additionalProperties":
        known, patterns = schema.get("properties", {}), schema.get("patternProperties", {})
        for name in value:
            if name not in known and not any(re.search(each, name) for each in patterns):
                yield Problem(join_place(place, [name]), f"unknown parameter{_hint(name, known)}")
    elif keyword == "type":
        yield Problem(place, _must_be([rule]))
    elif error.context:
        yield from _explain_choice(error, place)
    else:
        wording = _RULES.get(keyword, f"breaks the schema's rule {keyword}: {{}}")
        yield Problem(place, wording.format(json.dumps(rule, ensure_ascii=False)[:300]))


def _hint(name: str, known: JsonObject) -> str:
    holders = [
        key for key, each in known.items() if isinstance(each, dict) and name in each.get("properties", {})
    ]
    return f"; it belongs under {' or '.join(map(repr, holders))}" if holders else did_you_mean(name, known)


def _explain_choice(error: ValidationError, place: str) -> Iterator[Problem]:
    """Where the value was plainly meant for one branch, tells what is wrong with it there."""
    branches: dict[object, list[ValidationError]] = {}
    for each in error.context or []:
        branches.setdefault(next(iter(each.relative_schema_path), None), []).append(each)
    meant = [errors for errors in branches.values() if not any(map(_is_other_type, errors))]
    if not meant:
        yield Problem(place, _must_be([e.validator_value for e in error.context or [] if _is_other_type(e)]))
        return
    if len(meant) > 1:
        meant = [errors for errors in meant if not any(map(_is_other_tag, errors))]
    if len(meant) == 1:
        yield from (problem for each in meant[0] for problem in _explain(each))
    else:
        yield Problem(place, _RULES[str(error.validator)])


def _is_other_type(error: ValidationError) -> bool:
    return error.validator == "type" and not error.relative_path


def _is_other_tag(error: ValidationError) -> bool:
    return error.validator == "const" and len(error.relative_path) == 1


def _must_be(rules: list[Json]) -> str:
    names = [name for rule in rules for name in (rule if isinstance(rule, list) else [rule])]
    return "must be " + " or ".join(dict.fromkeys(_TYPES.get(name, name) for name in names))

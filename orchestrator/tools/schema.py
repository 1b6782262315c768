"""A tool's JSON Schema: whether it is sound, and the defaults that it gives."""

import copy
from collections.abc import Iterator
from functools import cached_property

from jsonschema import Draft3Validator, Draft202012Validator, ValidationError
from jsonschema.protocols import Validator
from jsonschema.validators import validator_for
from referencing import Registry
from referencing.exceptions import Unresolvable
from referencing.jsonschema import DRAFT202012

from orchestrator.errors import Problem
from orchestrator.formats.problems import join_place, quoted
from orchestrator.model.base import Json, JsonObject

MAX_DEPTH = 64
_TYPES = ("string", "number", "integer", "boolean", "array", "object", "null")
_HOLD_ONE = (
    *("items", "additionalItems", "unevaluatedItems", "contains"),
    *("additionalProperties", "unevaluatedProperties", "propertyNames"),
    *("not", "if", "then", "else"),
)
_HOLD_LISTS = ("allOf", "anyOf", "oneOf", "prefixItems", "items")
_HOLD_NAMED = ("properties", "patternProperties", "$defs", "definitions", "dependentSchemas", "dependencies")
SUBSCHEMA_KEYWORDS = (*_HOLD_ONE, *_HOLD_LISTS, *_HOLD_NAMED)


def subschemas(schema: Json, place: str = "") -> Iterator[tuple[str, JsonObject]]:
    """The schema and all that it holds, each with its place."""
    if not isinstance(schema, dict):
        return
    yield place, schema
    for keyword, held in schema.items():
        if keyword in _HOLD_LISTS and isinstance(held, list):
            for index, each in enumerate(held):
                yield from subschemas(each, join_place(place, [keyword, index]))
        elif keyword in _HOLD_NAMED and isinstance(held, dict):
            for name, each in held.items():
                yield from subschemas(each, join_place(place, [keyword, name]))
        elif keyword in _HOLD_ONE:
            yield from subschemas(held, join_place(place, [keyword]))


def _explained(error: ValidationError) -> str:
    """For the usual slips, the metaschema's own words do not say what to write."""
    keyword, written = error.path[-1] if error.path else None, error.instance
    if written in _TYPES and error.validator_value in ("object", ["object", "boolean"]):
        return f"write {{type: {written}}}"
    if keyword == "type" and error.validator == "anyOf":
        words = written if isinstance(written, list) else [written]
        if None in words:
            return "put 'null' in quotes"
        if wrong := [word for word in words if isinstance(word, str) and word not in _TYPES]:
            return f"{quoted(wrong[0])} is no type; there are {', '.join(_TYPES)}"
    if keyword == "required" and error.validator_value == "array":
        return "must be a list of names, which stands beside `properties`"
    return error.message[:200]


class ParameterSchema:
    def __init__(self, schema: JsonObject) -> None:
        self.schema = schema

    @cached_property
    def validator(self) -> Validator:
        # With a registry of its own, it never fetches a `$ref` over the network.
        dialect = validator_for(self.schema, default=Draft202012Validator)
        return dialect(self.schema, registry=Registry())

    def flaws(self, place: str) -> list[Problem]:
        """What makes the schema itself unusable."""
        if not isinstance(self.schema.get("$schema", ""), str):
            return [Problem(f"{place}.$schema", "must be text")]
        dialect = validator_for(self.schema, default=Draft202012Validator)
        if dialect is Draft3Validator:
            return [Problem(f"{place}.$schema", "must be draft 4 or later")]
        checker = dialect(dialect.META_SCHEMA, format_checker=dialect.FORMAT_CHECKER)
        flaws = [
            Problem(join_place(place, error.absolute_path), f"not valid JSON Schema: {_explained(error)}")
            for error in checker.iter_errors(self.schema)
        ]
        return list(dict.fromkeys(flaws)) or list(self._broken_references(place))

    def unfit_defaults(self, place: str) -> list[tuple[str, JsonObject]]:
        """The subschemas that would refuse their own default."""
        return [
            (where, each)
            for where, each in subschemas(self.schema, place)
            if "default" in each and not self.fits(each["default"], each)
        ]

    def fits(self, value: Json, subschema: Json) -> bool:
        return self.validator.evolve(schema=subschema).is_valid(value)

    def with_defaults(self, parameters: Json) -> Json:
        filled = copy.deepcopy(parameters)
        self._fill(filled, self.schema, MAX_DEPTH)
        return filled

    def _fill(self, value: Json, schema: Json, depth: int) -> None:
        if not depth or not isinstance(value, dict | list) or not isinstance(schema, dict):
            return
        if isinstance(value, dict):
            named = schema.get("properties", {})
            for name, each in named.items():
                source = self._with_default(each)
                if name not in value and source:
                    value[name] = copy.deepcopy(source["default"])
            for name, member in value.items():
                self._fill(member, named.get(name, schema.get("additionalProperties")), depth - 1)
        else:
            leading = schema.get("prefixItems", [])
            for index, item in enumerate(value):
                self._fill(item, leading[index] if index < len(leading) else schema.get("items"), depth - 1)
        for each in [*self._applied(schema), *self._chosen(value, schema)]:
            self._fill(value, each, depth - 1)

    def _with_default(self, schema: Json) -> JsonObject | None:
        if not isinstance(schema, dict):
            return None
        if "default" in schema:
            return schema
        return next(filter(None, map(self._with_default, self._applied(schema))), None)

    def _applied(self, schema: JsonObject) -> list[Json]:
        """The other schemas that hold for the same value, whatever it is."""
        target = [self.target(schema["$ref"])] if "$ref" in schema else []
        return [*target, *schema.get("allOf", [])]

    def _chosen(self, value: Json, schema: JsonObject) -> list[Json]:
        """Of each choice, the branch that the value leaves no doubt of."""
        chosen = []
        for keyword in ("anyOf", "oneOf"):
            fitting = [each for each in schema.get(keyword, []) if self.fits(value, each)]
            if len(fitting) == 1:
                chosen += fitting
        return chosen

    def target(self, reference: str) -> Json:
        resource = DRAFT202012.create_resource(self.schema)
        return Registry().resolver_with_root(resource).lookup(reference).contents

    def _broken_references(self, place: str) -> Iterator[Problem]:
        for where, each in subschemas(self.schema, place):
            for keyword in sorted({"$dynamicRef", "$recursiveRef"} & each.keys()):
                yield Problem(f"{where}.{keyword}", "is not supported; write $ref")
            if "$ref" not in each:
                continue
            try:
                if not isinstance(self.target(each["$ref"]), dict | bool):
                    yield Problem(f"{where}.$ref", "points at something that is no schema")
                elif self._loops(each, ()):
                    yield Problem(f"{where}.$ref", "leads back to itself")
            except (Unresolvable, ValueError, TypeError):
                yield Problem(f"{where}.$ref", "points at nothing in this schema; no other is fetched")

    def _loops(self, schema: Json, path: tuple[int, ...]) -> bool:
        if not isinstance(schema, dict):
            return False
        if id(schema) in path:
            return True
        conditions = [schema.get(keyword) for keyword in ("not", "if", "then", "else")]
        same_value = [*self._applied(schema), *schema.get("anyOf", []), *schema.get("oneOf", []), *conditions]
        return any(self._loops(each, (*path, id(schema))) for each in same_value)

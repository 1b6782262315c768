"""The rules E01 to E22, which keep an argument schema to what Fractal's forms can show.

It looks where `fractal-task-tools` looks (definitions, properties, items and `anyOf`), but goes on
past the first violation. Nothing here assumes that the schema is valid.
"""

from collections.abc import Iterator

from orchestrator.errors import Problem
from orchestrator.formats.problems import join_place
from orchestrator.model.base import Json, JsonObject

FORBIDDEN_NAMES = ("args", "kwargs", "v__args", "v__kwargs", "v__duplicate_kwargs", "v__positional_only")
PRIMITIVES = ("boolean", "string", "integer", "number")

MEANINGS = {
    "E01": "this name is reserved",
    "E02": "write $defs instead of definitions",
    "E03": "the values of an enum must all be of one type",
    "E04": "the schema does not say what type it takes",
    "E05": "a boolean needs a default",
    "E06": "an object's values cannot be booleans",
    "E07": "a default cannot be, or hold, an empty string",
    "E08": "a tuple cannot hold a boolean",
    "E10": "a boolean cannot be nullable",
    "E11": "an enum cannot be nullable",
    "E12": "a $ref to an enum cannot be nullable",
    "E13": "anyOf cannot offer several primitive types",
    "E14": "anyOf cannot offer more than one $ref",
    "E15": "anyOf cannot offer more than two choices",
    "E20": "a oneOf for an array's items needs a discriminator",
    "E21": "a oneOf needs a discriminator",
    "E22": "each choice of a oneOf must be a $ref",
}


def violations(schema: JsonObject, place: str) -> list[Problem]:
    return [Problem(where, f"[{code}] {MEANINGS[code]}") for where, code in _walk(schema, place, schema)]


def _walk(schema: Json, place: str, root: JsonObject, defaulted: bool = False) -> Iterator[tuple[str, str]]:
    if not isinstance(schema, dict):
        if schema is not False:
            yield place, "E04"
        return
    broken = {**_general(schema, defaulted), **_any_of(schema, root), **_one_of(schema)}
    yield from ((place, code) for code, is_broken in broken.items() if is_broken)
    for keyword in ("$defs", "definitions", "properties"):
        for name, each in _object(schema.get(keyword)).items():
            where = join_place(place, [keyword, name])
            if keyword == "properties" and name in FORBIDDEN_NAMES:
                yield where, "E01"
            yield from _walk(each, where, root)
    if "items" in schema:
        yield from _walk(schema["items"], f"{place}.items", root)
    for index, each in enumerate(_list(schema.get("anyOf"))):
        yield from _walk(each, f"{place}.anyOf[{index}]", root, "default" in schema)


def _general(schema: JsonObject, defaulted: bool) -> dict[str, bool]:
    default = schema.get("default")
    in_default = [default, *_list(default), *_object(default), *_object(default).values()]
    return {
        "E01": schema.get("name") in FORBIDDEN_NAMES,
        "E02": "definitions" in schema,
        "E03": len(set(map(_json_type, _list(schema.get("enum"))))) > 1,
        "E04": not {"type", "anyOf", "oneOf", "items", "$ref"} & schema.keys(),
        "E05": _is("boolean", schema) and "default" not in schema and not defaulted,
        "E06": _is("boolean", schema.get("additionalProperties")),
        "E07": any(isinstance(each, str) and not each.strip() for each in in_default),
        "E08": any(_is("boolean", each) for each in _list(schema.get("prefixItems"))),
    }


def _any_of(schema: JsonObject, root: JsonObject) -> dict[str, bool]:
    choices = [_object(each) for each in _list(schema.get("anyOf"))]
    nullable = any(_is("null", each) for each in choices)
    targets = [_definition(each["$ref"], root) for each in choices if "$ref" in each]
    return {
        "E10": nullable and any(_is("boolean", each) for each in choices),
        "E11": nullable and any("enum" in each for each in choices),
        "E12": nullable and any("enum" in each for each in targets),
        "E13": sum(each.get("type") in PRIMITIVES for each in choices) > 1,
        "E14": len(targets) > 1,
        "E15": len(choices) > 2,
    }


def _one_of(schema: JsonObject) -> dict[str, bool]:
    items = _object(schema.get("items"))
    return {
        "E20": "items" in schema and "oneOf" in {*schema, *items} and "discriminator" not in items,
        "E21": "oneOf" in schema and "items" not in schema and "discriminator" not in schema,
        "E22": any("$ref" not in _object(each) for each in _list(schema.get("oneOf"))),
    }


def _definition(reference: Json, root: JsonObject) -> JsonObject:
    return _object(_object(root.get("$defs")).get(str(reference).removeprefix("#/$defs/")))


def _json_type(value: Json) -> type | None:
    return next((each for each in (bool, int, float, str, list, dict) if isinstance(value, each)), None)


def _is(type_name: str, schema: Json) -> bool:
    return _object(schema).get("type") == type_name


def _object(value: Json) -> JsonObject:
    return value if isinstance(value, dict) else {}


def _list(value: Json) -> list[Json]:
    return value if isinstance(value, list) else []

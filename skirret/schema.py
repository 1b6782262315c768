"""The JSON Schema of a flow file, built from the models that check one.

It is for editors, so it errs towards accepting: `skirret validate` has the last word.
"""

from pydantic.json_schema import models_json_schema

from orchestrator.formats.native import WrittenFlow, WrittenTask
from orchestrator.model.base import JsonObject, Model
from orchestrator.model.executors.registry import built_in_executors, config_class

_REFERENCE = {"type": "string", "pattern": r"\$\{"}
_ID = {"type": ["string", "number"]}
_IDS = {"anyOf": [{"type": "array", "items": _ID}, _ID, {"type": "null"}]}


def flow_schema() -> JsonObject:
    configs = {executor: config_class(executor) for executor in built_in_executors()}
    models: list[type[Model]] = [WrittenFlow, WrittenTask, *configs.values()]
    places, shared = models_json_schema([(model, "validation") for model in models])
    definitions = shared["$defs"]

    def place(model: type) -> JsonObject:
        return places[model, "validation"]

    def definition(model: type) -> JsonObject:
        found: JsonObject = definitions[place(model)["$ref"].rpartition("/")[2]]
        return found

    loosened: set[str] = set()
    for config in configs.values():
        _loosen_within(place(config), definitions, loosened)
    task = definition(WrittenTask)
    task["properties"]["id"] |= _ID
    task["properties"]["depends_on"] |= _IDS
    task["properties"]["executor"]["anyOf"] = [{"enum": list(configs)}, {"description": "An integration."}]
    task["allOf"] = [
        {
            "if": {"properties": {"executor": {"const": executor}}, "required": ["executor"]},
            "then": {"properties": {"config": {"anyOf": [place(config), {"type": "null"}]}}},
        }
        for executor, config in configs.items()
    ]
    cluster_task = {"allOf": [place(configs["hpc"])], "properties": {"id": _ID, "deps": _IDS}}
    definitions["Tasks"] = {
        "type": "array",
        "minItems": 1,
        "items": {
            "type": "object",
            "if": {
                "anyOf": [{"required": ["tool"]}, {"required": ["command"]}],
                "not": {"required": ["executor"]},
            },
            "then": {"if": {"required": ["tool"]}, "then": place(configs["tool"]), "else": cluster_task},
            "else": place(WrittenTask),
        },
    }
    definition(WrittenFlow)["properties"]["tasks"] = {"$ref": "#/$defs/Tasks"}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Skirret flow",
        "if": {"type": "array"},
        "then": {"$ref": "#/$defs/Tasks"},
        "else": place(WrittenFlow),
        "$defs": definitions,
    }


def _loosen_within(schema: JsonObject, definitions: JsonObject, loosened: set[str]) -> None:
    """Applies `_or_reference` to the fields, items and values of `schema`, at every depth."""
    if (name := schema.get("$ref", "").rpartition("/")[2]) and name not in loosened:
        loosened.add(name)
        _loosen_within(definitions[name], definitions, loosened)
    for option in schema.get("anyOf", []):
        _loosen_within(option, definitions, loosened)
    fields = schema.get("properties", {})
    inner = [(fields, key) for key in fields] + [(schema, "items"), (schema, "additionalProperties")]
    for owner, key in inner:
        if isinstance(owner.get(key), dict):
            _loosen_within(owner[key], definitions, loosened)
            owner[key] = _or_reference(owner[key])


def _or_reference(field: JsonObject) -> JsonObject:
    """Any value in a config may be a reference, and a number or a boolean may stand for its text."""
    notes: JsonObject = {key: field[key] for key in ("title", "description", "default") if key in field}
    options = field.get("anyOf") or [{key: value for key, value in field.items() if key not in notes}]
    is_text = any(option.get("type") == "string" and "enum" not in option for option in options)
    return {**notes, "anyOf": [*options, _REFERENCE, *([{"type": ["number", "boolean"]}] if is_text else [])]}

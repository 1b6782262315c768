"""The JSON Schema of a flow document, for editors. `compile_flow` has the last word."""

from pydantic.json_schema import models_json_schema

from orchestrator.formats.native import WrittenFlow, WrittenTask
from orchestrator.model.base import Json, JsonObject, Model
from orchestrator.model.executors.registry import built_in_executors, config_class

_REFERENCE = {"type": "string", "pattern": r"\$\{(tasks|secrets)\.", "description": "A reference."}
_ID = {"type": ["string", "number"]}
_IDS = {"type": ["array", "string", "number", "null"], "items": _ID}


def flow_schema() -> JsonObject:
    configs = {name: config_class(name) for name in built_in_executors()}
    models: list[type[Model]] = [WrittenFlow, WrittenTask, *configs.values()]
    _, generated = models_json_schema([(each, "validation") for each in models])
    definitions: JsonObject = generated["$defs"]
    flow, task = definitions.pop("WrittenFlow"), definitions.pop("WrittenTask")
    for model in configs.values():
        for name, field in definitions[model.__name__]["properties"].items():
            definitions[model.__name__]["properties"][name] = _as_written(field)

    names = {name: model.__name__ for name, model in configs.items()}
    by_executor = [
        _config_rule(name, model, bool(definitions[model].get("required"))) for name, model in names.items()
    ]
    definitions[names["spawn"]]["allOf"] = by_executor
    fields = task["properties"]
    for key, loose in (("id", _ID), ("depends_on", _IDS), ("spawn_output", _IDS)):
        fields[key] = {**loose, "description": fields[key]["description"]}
    fields["executor"]["anyOf"] = [{"enum": list(configs)}, {"description": "An integration's name."}]

    cluster_task = definitions[names["hpc"]]
    definitions["NativeTask"] = {**task, "title": "Task", "allOf": by_executor}
    definitions["ScriptHutTask"] = {
        "type": "object",
        "properties": {"id": fields["id"], "name": fields["name"], "deps": fields["depends_on"]}
        | cluster_task["properties"],
        "required": ["id", "command"],
    }
    tool = definitions[names["tool"]]["properties"]
    definitions["VtkTask"] = {
        "type": "object",
        "properties": {key: tool[key] for key in ("tool", "version", "parameters")},
        "required": ["tool"],
    }
    definitions["Tasks"] = {"type": "array", "minItems": 1, "items": _task_in_any_format()}
    definitions["Flow"] = {
        **flow,
        "title": "Flow",
        "properties": {**flow["properties"], "tasks": _named("Tasks")},
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Skirret flow",
        "if": {"type": "array"},
        "then": _named("Tasks"),
        "else": _named("Flow"),
        "$defs": definitions,
    }


def _named(name: str) -> JsonObject:
    return {"$ref": f"#/$defs/{name}"}


def _task_in_any_format() -> JsonObject:
    def lacks_executor_but_has(key: str) -> JsonObject:
        return {"required": [key], "not": {"required": ["executor"]}}

    other = {
        "if": lacks_executor_but_has("command"),
        "then": _named("ScriptHutTask"),
        "else": _named("NativeTask"),
    }
    return {"if": lacks_executor_but_has("tool"), "then": _named("VtkTask"), "else": other}


def _config_rule(executor: str, model: str, is_required: bool) -> JsonObject:
    config = _named(model) if is_required else {"anyOf": [_named(model), {"type": "null"}]}
    return {
        "if": {"properties": {"executor": {"const": executor}}, "required": ["executor"]},
        "then": {"properties": {"config": config}, "required": ["config"] if is_required else []},
    }


def _as_written(field: JsonObject) -> JsonObject:
    """A config's field may be given by a reference, whatever its type."""
    notes = {key: value for key, value in field.items() if key in ("title", "description", "default")}
    rules = {key: value for key, value in field.items() if key not in notes}
    return {**notes, "anyOf": [_numbers_as_text(rules), _REFERENCE]} if rules else field


def _numbers_as_text(schema: Json) -> Json:
    """Where text is wanted, a number or a boolean stands for its own spelling."""
    if isinstance(schema, list):
        return [_numbers_as_text(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    loosened = {key: _numbers_as_text(each) for key, each in schema.items()}
    if schema.get("type") == "string" and "enum" not in schema:
        loosened["type"] = ["string", "number", "boolean"]
    return loosened

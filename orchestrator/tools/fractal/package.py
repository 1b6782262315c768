"""Turns each task of an installed package into a tool."""

import copy
import posixpath

from packaging.utils import canonicalize_name
from pydantic import ValidationError

from orchestrator.errors import Problem
from orchestrator.formats.problems import problems_of
from orchestrator.model.base import JsonObject
from orchestrator.model.fractal import (
    SUPPLIED,
    UNITS,
    FractalTask,
    FractalUnit,
    InstalledPackage,
    ManifestTask,
)
from orchestrator.model.tool import Registration, Tool
from orchestrator.tools.builtin import builtin_tools
from orchestrator.tools.definition import invalid_tool
from orchestrator.tools.fractal.manifest import check_manifest, kebab_case
from orchestrator.tools.schema import ParameterSchema, subschemas


def package_tools(package: InstalledPackage) -> Registration:
    manifest, warnings = check_manifest(package.manifest)
    try:
        tools = [_tool(package, task) for task in manifest.task_list]
    except ValidationError as error:
        raise invalid_tool(problems_of(error)) from None
    if taken := {tool.name for tool in tools} & {tool.name for tool in builtin_tools()}:
        raise invalid_tool([Problem("package", f"{name} is built in") for name in sorted(taken)])
    return Registration(tools=tools, warnings=warnings)


def _tool(package: InstalledPackage, task: ManifestTask) -> Tool:
    units = {
        kind: FractalUnit(
            executable=posixpath.join(package.root, task.executable(kind) or ""), meta=task.meta(kind)
        )
        for kind in UNITS[task.task_type]
    }
    return Tool(
        name=f"{canonicalize_name(package.package)}:{kebab_case(task.name)}",
        version=package.version,
        kind="fractal",
        description=f"{task.name}\n\n{task.docs_info or ''}".strip(),
        parameters=_parameters(task),
        fractal=FractalTask(
            type=task.task_type,
            python=package.python,
            units=units,
            input_types=task.input_types or {},
            output_types=task.output_types or {},
        ),
    )


def _parameters(task: ManifestTask) -> JsonObject:
    schemas = {kind: _for_users(task.args_schema(kind)) for kind in UNITS[task.task_type]}
    if len(schemas) == 1:
        return next(iter(schemas.values()))
    for kind, schema in schemas.items():
        schema["default"] = {}
        for _, each in subschemas(schema):
            if each.get("$ref", "").startswith("#"):
                each["$ref"] = f"#/properties/{kind}{each['$ref'][1:]}"
    return {"type": "object", "properties": schemas, "additionalProperties": False}


def _for_users(args_schema: JsonObject | None) -> JsonObject:
    """The schema less the arguments that Skirret supplies."""
    if args_schema is None:
        return {"type": "object"}
    schema = copy.deepcopy(args_schema)
    # Python allows `x: int = None`, and the task would refuse that default if it were handed over.
    for _, each in ParameterSchema(schema).unfit_defaults(""):
        del each["default"]
    schema["properties"] = {k: v for k, v in schema.get("properties", {}).items() if k not in SUPPLIED}
    schema["required"] = [name for name in schema.get("required", []) if name not in SUPPLIED]
    schema.setdefault("additionalProperties", False)
    return schema

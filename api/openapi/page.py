"""Renders the OpenAPI document as one page that loads nothing and runs no script."""

import json
import re
from collections.abc import Iterator
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

from orchestrator.model.base import JsonObject


def render(document: JsonObject) -> str:
    groups: dict[str, list[JsonObject]] = {}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            groups.setdefault(operation["tags"][0], []).append({**operation, "method": method, "path": path})
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(prose=_prose, type=_type, constraints=_constraints)
    template = environment.from_string(files("api.openapi").joinpath("page.html").read_text(encoding="utf-8"))
    return template.render(info=document["info"], groups=groups, models=document["components"]["schemas"])


def _prose(text: str) -> Markup:
    marked = re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text)))
    return Markup(marked.replace("\n\n", "<br>"))


def _type(schema: JsonObject | bool) -> Markup:
    if isinstance(schema, bool):
        return Markup("any")
    if "$ref" in schema:
        return Markup('<a href="#model-{0}">{0}</a>').format(schema["$ref"].rpartition("/")[2])
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return Markup(" | ").join(map(_type, choices))
    if "enum" in schema or "const" in schema:
        return Markup(" | ").join(json.dumps(value) for value in schema.get("enum") or [schema["const"]])
    if schema.get("type") == "array":
        return Markup("[{}]").format(_type(schema.get("items", True)))
    if isinstance(values := schema.get("additionalProperties"), dict) and values:
        return Markup("{{name: {}}}").format(_type(values))
    return escape(schema.get("format") or schema.get("type", "any"))


def _constraints(schema: JsonObject) -> Iterator[str]:
    for keyword, words in (("default", "default"), ("minimum", "at least"), ("maximum", "at most")):
        if schema.get(keyword) is not None:
            yield f"{words} {json.dumps(schema[keyword])}"

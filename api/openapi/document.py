"""Builds the OpenAPI 3.1 document."""

import inspect
from collections.abc import Sequence
from http import HTTPStatus
from importlib.metadata import version

from flask import Response

from api.errors import ErrorBody
from api.openapi.schemas import Schemas
from api.routing.endpoint import Content, Endpoint
from orchestrator.model.base import JsonObject

JSON = "application/json"
DESCRIPTION = (
    "A key goes in `Authorization: Bearer`. A body may be JSON or YAML, whatever its Content-Type. "
    "Times are RFC 3339 in UTC."
)


def describe(endpoints: Sequence[Endpoint]) -> JsonObject:
    schemas = Schemas()
    paths: dict[str, JsonObject] = {}
    for endpoint in endpoints:
        if endpoint.documented:
            paths.setdefault(endpoint.path, {})[endpoint.method.lower()] = _operation(endpoint, schemas)
    return {
        "openapi": "3.1.0",
        "info": {"title": "Skirret", "version": version("skirret"), "description": DESCRIPTION},
        "paths": paths,
        "components": {
            "schemas": schemas.resolve(),
            "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(endpoint: Endpoint, schemas: Schemas) -> JsonObject:
    summary, _, description = (inspect.getdoc(endpoint.handler) or "").partition("\n\n")
    operation: JsonObject = {
        "operationId": endpoint.name,
        "tags": [endpoint.tag],
        "summary": summary,
        "description": f"{description}\n\nAccess: {endpoint.guard.description}".strip(),
        "security": [{"key": []}] if endpoint.guard.needs_key else [],
        "parameters": _parameters(endpoint),
        "responses": _responses(endpoint, schemas),
    }
    if "body" in endpoint.parameters:
        model = endpoint.hints["body"]
        required = any(field.is_required() for field in model.model_fields.values())
        operation["requestBody"] = {
            "required": required,
            "content": {JSON: {"schema": schemas.of_input(model)}},
        }
    elif endpoint.consumes:
        content = {media: {"schema": schemas.of_input(kind)} for media, kind in endpoint.consumes.items()}
        operation["requestBody"] = {"required": True, "content": content}
    return operation


def _parameters(endpoint: Endpoint) -> list[JsonObject]:
    text = {"type": "string"}
    parameters: list[JsonObject] = [
        {"name": name, "in": "path", "required": True, "schema": text} for name in endpoint.variables
    ]
    if "query" in endpoint.parameters:
        query = endpoint.hints["query"].model_json_schema()
        for name, schema in query["properties"].items():
            parameter = {"name": name, "in": "query", "required": name in query.get("required", ())}
            if "description" in schema:
                parameter["description"] = schema.pop("description")
            parameters.append({**parameter, "schema": _without_null(schema)})
    for name, meaning in endpoint.headers.items():
        parameters.append(
            {"name": name, "in": "header", "required": False, "description": meaning, "schema": text}
        )
    return parameters


def _without_null(schema: JsonObject) -> JsonObject:
    """A query string has no null: an optional parameter is left out instead."""
    choices = [each for each in schema.get("anyOf", ()) if each != {"type": "null"}]
    return choices[0] if len(choices) == 1 else schema


def _responses(endpoint: Endpoint, schemas: Schemas) -> JsonObject:
    returned = endpoint.hints["return"]
    status = 204 if returned is type(None) else endpoint.status
    produces: Content = endpoint.produces if returned in (Response, type(None)) else {JSON: returned}
    success: JsonObject = {"description": HTTPStatus(status).phrase}
    if produces:
        success["content"] = {media: {"schema": schemas.of_output(kind)} for media, kind in produces.items()}
    failure = {JSON: {"schema": schemas.of_output(ErrorBody)}}
    failures = {
        str(code): {"description": HTTPStatus(code).phrase, "content": failure}
        for code in _failures(endpoint)
    }
    return {str(status): success, **failures}


def _failures(endpoint: Endpoint) -> list[int]:
    statuses = {403, 503, *endpoint.errors}
    if endpoint.guard.needs_key:
        statuses.add(401)
    if endpoint.variables:
        statuses.add(404)
    if "query" in endpoint.parameters or endpoint.variables:
        statuses.add(400)
    if "body" in endpoint.parameters or endpoint.consumes:
        statuses |= {400, 413}
    if endpoint.method != "GET":
        statuses.add(507)
    return sorted(statuses)

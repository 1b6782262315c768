"""Validates request bodies and settings as forgivingly as a flow is read."""

from typing import TypeVar

from pydantic import BaseModel, ValidationError

from orchestrator.formats.numbers import as_text
from orchestrator.model.base import Json

M = TypeVar("M", bound=BaseModel)


def validate_forgivingly(model: type[M], document: Json) -> M:
    """`null` is an absent field, and a number may stand for text. `document` is mended in place."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        _mend(document, error)
    return model.model_validate(document)


def _mend(document: Json, error: ValidationError) -> None:
    for finding in error.errors(include_url=False):
        owner, path = document, finding["loc"]
        for step in path[:-1]:
            owner = _child(owner, step)
        if not path or not isinstance(owner, dict) or path[-1] not in owner:
            continue
        if owner[path[-1]] is None and finding["type"] != "extra_forbidden":
            del owner[path[-1]]
        elif finding["type"] == "string_type":
            owner[path[-1]] = as_text(owner[path[-1]])


def _child(value: Json, step: str | int) -> Json:
    try:
        return value[step]
    except (LookupError, TypeError):
        return None

"""Follows a path into a value, and on into any text that holds JSON."""

import json
import math
import re
from typing import NoReturn

from orchestrator.expressions.references import ExpressionError
from orchestrator.model.base import Json

MISSING: Json = object()

# What executors cut short, setting `<name>_truncated` beside it.
_STREAMS = frozenset({"stdout", "stderr", "body", "response"})
_INDEX = re.compile(r"-?[0-9]{1,18}")


class Navigator:
    """Remembers the texts it has parsed, since many references may lead into one large output."""

    def __init__(self) -> None:
        self._parsed: dict[str, Json] = {}

    def step(self, value: Json, key: str | int) -> Json:
        """The field or item `key` of `value`, or MISSING."""
        if isinstance(value, str):
            if value not in self._parsed:
                self._parsed[value] = _parse(value)
            value = self._parsed[value]
        if isinstance(value, dict):
            if key in _STREAMS and value.get(f"{key}_truncated") is True:
                raise ExpressionError(f"{key} was truncated; pass data of that size as an artifact")
            return value.get(str(key), MISSING)
        if isinstance(value, list) and _INDEX.fullmatch(str(key)) and -len(value) <= int(key) < len(value):
            return value[int(key)]
        return MISSING

    def lack(self, value: Json, key: str | int) -> str:
        """Why `step` found nothing."""
        if isinstance(value, str):
            value = self._parsed[value]
            if value is MISSING:
                return "is text that holds no JSON"
        if isinstance(value, dict):
            fields = ", ".join(name[:40] for name in list(value)[:12]) or "none"
            return f"has no field {key!r} (it has {fields})"
        if isinstance(value, list):
            return f"has no item {key!r} (it is a list of {len(value)})"
        return f"is {type_name(value)}"


def type_name(value: Json) -> str:
    if value is None:
        return "null"
    if isinstance(value, bool):
        return "a boolean"
    if isinstance(value, int | float):
        return "a number"
    if isinstance(value, str):
        return "text"
    return "a list" if isinstance(value, list) else "an object"


def value_text(value: Json) -> str:
    """A value as it stands inside a longer text."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def _parse(text: str) -> Json:
    try:
        value = json.loads(text.removeprefix("\ufeff"), parse_constant=_not_json, parse_float=_finite)
        if "\\ud" in text or "\\uD" in text:
            value_text(value).encode()
    except (ValueError, RecursionError):
        return MISSING
    return value


def _finite(text: str) -> float:
    return value if math.isfinite(value := float(text)) else _not_json(text)


def _not_json(text: str) -> NoReturn:
    raise ValueError(text)

"""Dotted paths into JSON, such as `items.0.id`."""

import re

from pydantic_core import from_json

from orchestrator.model.base import Json

ABSENT: Json = object()
"""What a path that leads nowhere gives. Null is a value."""

_INDEX = re.compile(r"-?[0-9]{1,18}")


def dig(value: Json, path: str) -> Json:
    """A path may go on into a string that holds JSON, and may end in a key with dots of its own."""
    while path:
        value = parsed_if_json(value)
        step, _, rest = path.partition(".")
        if isinstance(value, dict) and path in value:
            return value[path]
        if isinstance(value, dict) and step in value:
            value = value[step]
        elif isinstance(value, list) and starts_with_index(step) and -len(value) <= int(step) < len(value):
            value = value[int(step)]
        else:
            return ABSENT
        path = rest
    return value


def starts_with_index(path: str) -> bool:
    return _INDEX.fullmatch(path.partition(".")[0]) is not None


def extract(value: Json, paths: dict[str, str]) -> Json:
    found = {name: dig(value, path) for name, path in paths.items()}
    return {name: each for name, each in found.items() if each is not ABSENT}


def parsed_if_json(value: Json) -> Json:
    try:
        return from_json(value, allow_inf_nan=False) if isinstance(value, str) else value
    except ValueError:
        return value

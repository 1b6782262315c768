"""Counts the tasks of a large JSON flow one by one, so that a list far past the limit is never built."""

import contextlib
import json
import re

# Parsed, a text of short values takes up to 17 times its size. Below this, that is cheaper than reading it twice.
COUNTED_FROM_CHARACTERS = 32 << 20

_MARK = re.compile(r"\s*+(.?)\s*+")
_read_value = json.JSONDecoder().raw_decode


def has_more_tasks(text: str, most: int) -> bool:
    """False if the text is not plain JSON as far as that, which is for the parser to report."""
    if len(text) >= COUNTED_FROM_CHARACTERS:
        with contextlib.suppress(ValueError):
            mark, at = _start_of_tasks(text)
            if mark == "[":
                return _has_more_items(text, at, most)
    return False


def _start_of_tasks(text: str) -> tuple[str, int]:
    mark, at = _next_mark(text, 0)
    while mark in ("{", ","):
        key, at = _read_value(text, at)
        _colon, at = _next_mark(text, at)
        if key == "tasks":
            return _next_mark(text, at)
        mark, at = _next_mark(text, _read_value(text, at)[1])
    return mark, at


def _has_more_items(text: str, at: int, most: int) -> bool:
    for _ in range(most):
        mark, at = _next_mark(text, _read_value(text, at)[1])
        if mark != ",":
            return False
    # After a trailing comma no value follows, and this raises.
    _read_value(text, at)
    return True


def _next_mark(text: str, at: int) -> tuple[str, int]:
    """The next character that is not white space, and where the one after it stands."""
    found = _MARK.match(text, at)
    assert found
    return found[1], found.end()

"""The limits on a document's size and depth, and what may stand in one."""

import math

from orchestrator.errors import InvalidInput, Problem, TooLarge
from orchestrator.formats.problems import join_place, refusal
from orchestrator.model.base import Json
from orchestrator.settings.limits import MIB, Limits

# An empty list takes two bytes to write and some thirty times that to hold.
BYTES_PER_COLLECTION = 20
_LARGEST_INTEGER = 10**4000


def max_collections(limits: Limits) -> int:
    return max(limits.max_document_bytes // BYTES_PER_COLLECTION, 100_000)


def too_large(limits: Limits, how: str = "") -> TooLarge:
    size = limits.max_document_bytes
    amount = f"{size // MIB} MiB" if size % MIB == 0 else f"{size:,} bytes"
    message = f"the document is larger than the limit of {amount} (max_document_bytes){how}"
    return TooLarge("document_too_large", message, [Problem("", message)])


def too_many_collections(limits: Limits) -> TooLarge:
    count = max_collections(limits)
    message = f"the document holds more than {count:,} lists and objects, the most for max_document_bytes"
    return TooLarge("document_too_large", message, [Problem("", message)])


def too_deep(limits: Limits, place: str = "") -> InvalidInput:
    depth = limits.max_document_depth
    return refusal(place, f"the document is nested more than {depth} levels deep (max_document_depth)")


def too_many_tasks(limits: Limits) -> InvalidInput:
    message = f"a flow may hold at most {limits.max_tasks:,} tasks, generated ones included (max_tasks)"
    return refusal("tasks", message, "task_limit_exceeded")


def too_many_dependencies(limits: Limits) -> InvalidInput:
    message = f"a flow may hold at most {limits.max_dependencies:,} dependencies (max_dependencies)"
    return refusal("tasks", message, "task_limit_exceeded")


def check_depth(document: Json, limits: Limits) -> None:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(limits.max_document_depth):
        level = [
            child
            for parent in level
            for child in (parent.values() if type(parent) is dict else parent)
            if type(child) is dict or type(child) is list
        ]
        if not level:
            return
    raise too_deep(limits)


def check_values(document: Json, limits: Limits) -> None:
    """Holds data that did not come from a reader to what a reader would have let through."""
    _ValueCheck(limits).visit(document, [])


class _ValueCheck:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._bytes_left = limits.max_document_bytes
        self._collections_left = max_collections(limits)

    def visit(self, value: Json, path: list[str | int]) -> None:
        self._bytes_left -= len(value) + 2 if isinstance(value, str) else 2
        if self._bytes_left < 0:
            raise too_large(self._limits)
        if isinstance(value, dict | list):
            self._collections_left -= 1
            if self._collections_left < 0:
                raise too_many_collections(self._limits)
            if len(path) >= self._limits.max_document_depth:
                raise too_deep(self._limits)
            is_object = isinstance(value, dict)
            for key, child in value.items() if isinstance(value, dict) else enumerate(value):
                if is_object and not isinstance(key, str):
                    raise refusal(join_place("", path), f"a key must be text, not {type(key).__name__}")
                path.append(key)
                if is_object:
                    self.visit(key, path)
                self.visit(child, path)
                path.pop()
        elif flaw := _flaw(value):
            raise refusal(join_place("", path), flaw)


def _flaw(value: Json) -> str | None:
    if isinstance(value, str):
        try:
            value.isascii() or value.encode()
        except UnicodeEncodeError:
            return "holds half of a surrogate pair, which is not a character"
    elif isinstance(value, float):
        return None if math.isfinite(value) else "JSON has no NaN and no infinity"
    elif isinstance(value, int):
        return None if abs(value) < _LARGEST_INTEGER else "this number is too long"
    elif value is not None:
        return f"a {type(value).__name__} is not a JSON value"
    return None

"""Finds the ids that match a pattern, without trying every pattern on every id."""

import bisect
import fnmatch
import functools
import re
from collections.abc import Iterable

from orchestrator.formats.problems import refusal

MAX_PATTERN_LENGTH = 1024

_WILDCARD = re.compile(r"[*?\[\]]")


def is_pattern(name: str) -> bool:
    return ("*" in name or "?" in name or "[" in name) and len(name) <= MAX_PATTERN_LENGTH


class IdIndex:
    def __init__(self, ids: Iterable[str], max_comparisons: int) -> None:
        self._order = {each: position for position, each in enumerate(ids)}
        self._comparisons_left = max_comparisons
        self._matches: dict[str, list[str]] = {}

    def matching(self, pattern: str) -> list[str]:
        """In the order in which the ids were given."""
        if pattern not in self._matches:
            self._matches[pattern] = sorted(self._search(pattern), key=self._order.__getitem__)
        return self._matches[pattern]

    @functools.cached_property
    def _forwards(self) -> list[str]:
        return sorted(self._order)

    @functools.cached_property
    def _backwards(self) -> list[str]:
        return sorted(each[::-1] for each in self._order)

    def _search(self, pattern: str) -> list[str]:
        literals = _WILDCARD.split(pattern)
        head, tail = literals[0], literals[-1]
        by_head = _starting_with(self._forwards, head)
        by_tail = _starting_with(self._backwards, tail[::-1]) if tail else by_head
        self._comparisons_left -= min(len(by_head), len(by_tail))
        if self._comparisons_left < 0:
            message = "too many different patterns to match; start or end each with more of the id"
            raise refusal("tasks", message, "task_limit_exceeded")
        if len(by_tail) < len(by_head):
            candidates = [each[::-1] for each in self._backwards[by_tail.start : by_tail.stop]]
        else:
            candidates = self._forwards[by_head.start : by_head.stop]
        if pattern == f"{head}*{tail}":
            shortest = len(head) + len(tail)
            return [
                each
                for each in candidates
                if each.startswith(head) and each.endswith(tail) and len(each) >= shortest
            ]
        return list(filter(re.compile(fnmatch.translate(pattern)).match, candidates))


def _starting_with(ordered: list[str], prefix: str) -> range:
    start = bisect.bisect_left(ordered, prefix)
    return range(start, bisect.bisect_right(ordered, prefix, start, key=lambda each: each[: len(prefix)]))

"""A command being scanned: a cursor over its text, and what was learnt about each value's place."""

import bisect
import re
from dataclasses import dataclass, field

# Stands for a reference. No command may hold this character itself.
SLOT = "\0"


class Unsure(Exception):
    """From here on, the text is broken or shells disagree about it. The message ends "a reference ..."."""


@dataclass(slots=True)
class Source:
    text: str
    end: int
    """Where the text ends for now: within a here-document, at the end of its body."""
    position: int = 0
    slots: list[int] = field(default_factory=list)
    single_quoted: set[int] = field(default_factory=set)
    integers: set[int] = field(default_factory=set)
    edits: list[tuple[int, int, str]] = field(default_factory=list)
    """Spans of the text to replace. None holds a slot."""

    @classmethod
    def of(cls, text: str) -> "Source":
        return cls(text, len(text), slots=[found.start() for found in re.finditer(SLOT, text)])

    def peek(self) -> str:
        return self.text[self.position] if self.position < self.end else ""

    def take(self, expected: str) -> bool:
        found = self.text.startswith(expected, self.position, self.end)
        if found:
            self.position += len(expected)
        return found

    def skip(self, pattern: re.Pattern[str]) -> str:
        """Moves past what the pattern matches here, and returns it."""
        found = pattern.match(self.text, self.position, self.end)
        if not found:
            return ""
        self.position = found.end()
        return found[0]

    def slots_between(self, start: int, end: int) -> list[int]:
        return self.slots[bisect.bisect_left(self.slots, start) : bisect.bisect_left(self.slots, end)]

    def require_integers(self, start: int, end: int) -> None:
        self.integers.update(self.slots_between(start, end))

    def forbid_slots(self, start: int, reason: str) -> None:
        """Refuses any reference between `start` and the cursor."""
        if self.slots_between(start, self.position):
            raise Unsure(reason)

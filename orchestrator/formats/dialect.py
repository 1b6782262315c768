"""What a format's module provides: `translate`, which turns its tasks into native ones."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from orchestrator.formats.context import CompileContext
from orchestrator.formats.problems import Report
from orchestrator.model.base import JsonObject


@dataclass(slots=True)
class Draft:
    """One task in the native format, not yet checked, and where its user wrote it."""

    fields: JsonObject
    place: str
    renamed: Mapping[str, str] = field(default_factory=dict)
    """Native places to the user's own, such as `{"depends_on": "deps", "config": ""}`. The longest wins."""

    def locate(self, native: str) -> str:
        """The user's place for a native one, such as `config.cpus`."""
        for prefix in sorted(self.renamed, key=len, reverse=True):
            rest = native[len(prefix) :]
            if native.startswith(prefix) and rest[:1] in ("", ".", "["):
                native = (self.renamed[prefix] + rest).removeprefix(".")
                break
        return f"{self.place}.{native}" if native else self.place


class Dialect(Protocol):
    def translate(self, written: Sequence[Draft], context: CompileContext, report: Report) -> Iterable[Draft]:
        """`written` holds the tasks as the user wrote them. Their fields must not be changed in place."""

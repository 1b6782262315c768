"""What a format's module provides: `translate`, which turns its tasks into native ones.

`translate(written, context, report)` takes drafts of the tasks as their user wrote them, and gives native drafts.
It must not change their fields in place.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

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

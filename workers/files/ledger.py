"""What a mirror and the store last agreed on."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

from orchestrator.files.folder import Entry, Kind
from orchestrator.files.staging import staged, write_file

STALE = -1


class Agreed(NamedTuple):
    kind: Kind
    stored: str
    """The version in the store."""
    local: str
    """The version of the copy."""

    def is_copy(self, entry: Entry) -> bool:
        return (self.kind, self.local) == (entry.kind, entry.version)

    def is_original(self, entry: Entry) -> bool:
        return (self.kind, self.stored) == (entry.kind, entry.version)


@dataclass(slots=True)
class Ledger:
    revision: int = 0
    """The flow's `artifacts_revision` as it was before the last complete pull."""
    entries: dict[str, Agreed] = field(default_factory=dict)

    @classmethod
    def load(cls, path: Path) -> Self:
        with suppress(FileNotFoundError):
            revision, entries = json.loads(path.read_bytes())
            return cls(revision, {name: Agreed(*fields) for name, fields in entries.items()})
        return cls()

    def save(self, path: Path, staging: Path) -> None:
        with staged(staging) as draft:
            write_file(draft, [json.dumps([self.revision, self.entries]).encode()], durable=False)
            draft.replace(path)

    def is_changed(self, copy: Entry) -> bool:
        agreed = self.entries.get(copy.name)
        return agreed is None or not agreed.is_copy(copy)

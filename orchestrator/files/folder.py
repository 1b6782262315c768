"""One flow's artifacts, wherever they are kept."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, Protocol

from orchestrator.errors import Conflict

CHUNK_BYTES = 256 * 1024

# How the API tells a worker what it is downloading.
KIND_HEADER = "Skirret-Artifact-Kind"
VERSION_HEADER = "Skirret-Artifact-Version"

Kind = Literal["file", "executable", "link", "directory"]


@dataclass(frozen=True, slots=True)
class Entry:
    name: str
    kind: Kind
    size: int
    version: str
    """Changes whenever the content does. Directories have none."""


@dataclass(frozen=True, slots=True)
class Content:
    """An open entry. A link's content is its target."""

    entry: Entry
    chunks: Iterator[bytes]
    close: Callable[[], None]


@dataclass(frozen=True, slots=True)
class Edit:
    """What a mirror knows of its own write, so that the later of two parallel writes can win."""

    base: str
    """The stored version that it started from; empty if there was none."""
    written_at: float
    """Unix seconds."""

    def loses_to(self, version: str, written_at: float) -> bool:
        return version != self.base and written_at > self.written_at


class Folder(Protocol):
    def entries(self) -> list[Entry]:
        """Sorted by name, so a directory comes before what it holds."""

    def open(self, name: str) -> Content:
        """Raises `NotFound` unless it is a file or a link."""

    def put(self, name: str, kind: Kind, chunks: Iterable[bytes], edit: Edit | None = None) -> str | None:
        """Stores all of it or nothing. Returns its version, or none if the edit lost to a later write."""

    def delete(self, name: str, version: str) -> None:
        """Leaves alone a file that has another version by now, and a directory that is not empty."""


def name_taken(name: str) -> Conflict:
    message = f"The artifact {name!r} cannot be stored: one name cannot be both a file and a directory."
    return Conflict("artifact_name_conflict", message)

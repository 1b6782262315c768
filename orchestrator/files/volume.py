"""What the file store needs of a disk or a bucket."""

from collections.abc import Iterable
from typing import Protocol

from orchestrator.files.folder import Folder


class Volume(Protocol):
    """Keys are relative paths. Failures come out as `Unavailable` or `StorageFull`."""

    def write(self, key: str, chunks: Iterable[bytes]) -> None:
        """Stores all of it or nothing."""

    def read(self, key: str) -> bytes | None: ...

    def children(self, key: str) -> list[str]:
        """The names directly under a key, sorted."""

    def folder(self, key: str) -> Folder: ...

    def remove_tree(self, key: str) -> None: ...

    def remove_if_empty(self, key: str) -> bool:
        """Whether there was an empty directory to remove."""

    def discard_abandoned_writes(self) -> None:
        """Removes what processes that died in the middle of a write left behind."""

"""Where outputs and logs go that are too large for Redis."""

from typing import Protocol


class Blobs(Protocol):
    """Each method may raise `Unavailable`, and `put` also `StorageFull`."""

    def put(self, flow_id: str, name: str, data: bytes) -> None:
        """Stores all of `data` or nothing. A name may contain `/`."""

    def get(self, flow_id: str, name: str) -> bytes:
        """Raises `NotFound` if there is no such blob."""

    def names(self, flow_id: str, folder: str) -> list[str]:
        """The blobs directly in a folder, sorted, by the whole names that `get` takes."""

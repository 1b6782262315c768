"""A file store on S3."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from orchestrator.files.bucket import Bucket, NoSuchKey
from orchestrator.files.s3_folder import S3Folder

ABANDONED_AFTER = timedelta(days=1)


class S3Volume:
    def __init__(self, url: str) -> None:
        self._bucket = Bucket(url)

    def write(self, key: str, chunks: Iterable[bytes]) -> None:
        self._bucket.put(key, chunks)

    def read(self, key: str) -> bytes | None:
        with suppress(NoSuchKey):
            return b"".join(self._bucket.chunks(self._bucket.get(key)))
        return None

    def children(self, key: str) -> list[str]:
        return self._bucket.children(key)

    def folder(self, key: str) -> S3Folder:
        return S3Folder(self._bucket, key)

    def remove_tree(self, key: str) -> None:
        self._bucket.delete([f"{key}/{name}" for name, _ in self._bucket.objects(key)])

    def remove_if_empty(self, key: str) -> bool:
        """A prefix exists only while it holds something."""
        return False

    def discard_abandoned_writes(self) -> None:
        for area in ("artifacts", "blobs"):
            self._bucket.abort_uploads(area, datetime.now(UTC) - ABANDONED_AFTER)

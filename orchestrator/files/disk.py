"""A file store in a directory."""

import os
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from orchestrator.files.disk_folder import DiskFolder
from orchestrator.files.staging import disk_errors, remove_tree, staged, write_file

ABANDONED_AFTER_SECS = 15 * 60


class DiskVolume:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._staging = root / "staging"

    def write(self, key: str, chunks: Iterable[bytes]) -> None:
        path = self.root / key
        with disk_errors(self.root), staged(self._staging) as draft:
            write_file(draft, chunks)
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.replace(path)

    def read(self, key: str) -> bytes | None:
        with disk_errors(self.root), suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return (self.root / key).read_bytes()
        return None

    def children(self, key: str) -> list[str]:
        with disk_errors(self.root), suppress(FileNotFoundError, NotADirectoryError):
            return sorted(os.listdir(self.root / key))
        return []

    def folder(self, key: str) -> DiskFolder:
        return DiskFolder(self.root / key, self._staging)

    def remove_tree(self, key: str) -> None:
        with disk_errors(self.root):
            remove_tree(self.root / key)

    def remove_if_empty(self, key: str) -> bool:
        with suppress(OSError):
            (self.root / key).rmdir()
            return True
        return False

    def discard_abandoned_writes(self) -> None:
        for draft in (self._staging / name for name in self.children("staging")):
            with disk_errors(self.root), suppress(FileNotFoundError):
                if draft.lstat().st_ctime < time.time() - ABANDONED_AFTER_SECS:
                    draft.unlink()

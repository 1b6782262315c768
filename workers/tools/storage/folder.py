"""A folder of the job's working directory. No name and no link leads out of that directory."""

import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

from orchestrator.errors import InvalidInput
from orchestrator.files.names import flaw_in, too_large

PARTIAL = ".skirret-partial-"


class Folder:
    def __init__(self, working_directory: Path, name: str, max_bytes: int) -> None:
        self._root = working_directory.resolve()
        self._base = self._root / name
        self._max_bytes = max_bytes

    def path(self, name: str) -> Path:
        flaw = flaw_in(name)
        if not flaw and not Path(os.path.realpath(self._base / name)).is_relative_to(self._root):
            flaw = "leaves the working directory through a symlink"
        if flaw:
            flaw = flaw.replace("artifact directory", "working directory")
            raise InvalidInput("invalid_artifact_name", f"The name {name[:200]!r} {flaw}.")
        return self._base / name

    def relative(self, name: str) -> str:
        """Its name as an artifact."""
        return str((self._base / name).relative_to(self._root))

    def has(self, name: str) -> bool:
        return self.path(name).is_file()

    def starting_with(self, prefix: str) -> Iterator[str]:
        for directory, _, files in os.walk(self._base / prefix.rpartition("/")[0]):
            for file in files:
                name = str(Path(directory, file).relative_to(self._base))
                if name.startswith(prefix) and not file.startswith(PARTIAL) and (self._base / name).is_file():
                    yield name

    def write(self, name: str, chunks: Iterable[bytes]) -> int:
        """The file appears whole or not at all. Returns its size."""
        path = self.path(name)
        partial = path.with_name(PARTIAL + secrets.token_hex(8))
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                size = self._fill(partial, name, chunks)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
        except (FileExistsError, NotADirectoryError, IsADirectoryError):
            raise InvalidInput(
                "invalid_artifact_name", f"{name!r} would be both a file and a folder."
            ) from None
        return size

    def _fill(self, partial: Path, name: str, chunks: Iterable[bytes]) -> int:
        size = 0
        with partial.open("xb") as file:
            for chunk in chunks:
                size += len(chunk)
                if size > self._max_bytes:
                    raise too_large(name, self._max_bytes)
                file.write(chunk)
        return size

"""Copies a job's working directory into a container, and the container's changes back."""

import hashlib
import os
import secrets
import shutil
import stat
import tarfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import IO

from orchestrator.errors import InvalidInput, TooLarge
from workers.containers.launch import JOB_DIR

_ROOT = PurePosixPath(JOB_DIR.lstrip("/"))


class JobCopy:
    """Only what the container changed comes back, so tasks that run side by side keep each other's files."""

    def __init__(self, directory: Path, max_file_bytes: int) -> None:
        self._directory = directory.resolve()
        self._max_file_bytes = max_file_bytes
        self._sent_files: dict[PurePosixPath, tuple[bytes, bool]] = {}
        self._sent_folders: set[PurePosixPath] = set()

    def send(self, tar: tarfile.TarFile) -> None:
        """Adds the directory, writable by whichever user the image runs as."""
        for name, path in self._walk(PurePosixPath()):
            entry = tarfile.TarInfo(str(_ROOT / name))
            # A task that runs beside this one may remove a file at any time.
            with suppress(FileNotFoundError):
                status = path.lstat()
                entry.mtime = int(status.st_mtime)
                if stat.S_ISDIR(status.st_mode):
                    entry.type, entry.mode = tarfile.DIRTYPE, 0o777
                    tar.addfile(entry)
                    self._sent_folders.add(name)
                elif stat.S_ISREG(status.st_mode):
                    with path.open("rb") as file:
                        entry.mode = 0o777 if status.st_mode & stat.S_IXUSR else 0o666
                        self._sent_files[name] = _fingerprint(file, entry.mode)
                        entry.size = file.tell()
                        file.seek(0)
                        tar.addfile(entry, file)

    def receive(self, archive: IO[bytes]) -> list[str]:
        """Applies the container's changes, once all are known to be sound. Returns the names it left out."""
        files: dict[PurePosixPath, tarfile.TarInfo] = {}
        folders: set[PurePosixPath] = set()
        skipped = []
        with tarfile.open(fileobj=archive, mode="r:") as tar:
            for entry in tar:
                name = self._name(entry.name)
                if name is not None and entry.isdir():
                    folders.add(name)
                elif name is not None and name.parts and (source := self._content(entry, files)):
                    files[name] = source
                else:
                    skipped.append(f"/{entry.name}")
            if PurePosixPath() not in folders:
                raise InvalidInput("invalid_job_directory", f"{JOB_DIR} is no longer a folder.")
            self._delete(self._sent_files.keys() - files.keys(), self._sent_folders - folders)
            for name in folders - self._sent_folders:
                (self._directory / name).mkdir(parents=True, exist_ok=True)
            for name, source in files.items():
                self._write(name, tar, source)
        return skipped

    def _walk(self, name: PurePosixPath) -> Iterator[tuple[PurePosixPath, Path]]:
        path = self._directory / name
        yield name, path
        if not path.is_symlink():
            with suppress(FileNotFoundError, NotADirectoryError):
                for child in sorted(os.listdir(path)):
                    yield from self._walk(name / child)

    def _name(self, written: str) -> PurePosixPath | None:
        """The name within the directory, unless it would leave it or pass through a link."""
        path = PurePosixPath(written)
        if ".." in path.parts or not path.is_relative_to(_ROOT):
            return None
        name = path.relative_to(_ROOT)
        return name if self._is_plain(name) else None

    def _is_plain(self, name: PurePosixPath) -> bool:
        path = self._directory / name
        return os.path.realpath(path) == str(path)

    def _content(
        self, entry: tarfile.TarInfo, files: dict[PurePosixPath, tarfile.TarInfo]
    ) -> tarfile.TarInfo | None:
        if entry.islnk():
            target = self._name(entry.linkname)
            return files.get(target) if target else None
        if entry.size > self._max_file_bytes:
            raise TooLarge(
                "artifact_too_large",
                f"/{entry.name} has {entry.size} bytes; max_artifact_bytes is {self._max_file_bytes}.",
            )
        return entry if entry.isreg() else None

    def _delete(self, files: set[PurePosixPath], folders: set[PurePosixPath]) -> None:
        for name in filter(self._is_plain, files):
            (self._directory / name).unlink(missing_ok=True)
        for name in filter(self._is_plain, sorted(folders, reverse=True)):
            with suppress(OSError):  # Another task has put something there.
                (self._directory / name).rmdir()

    def _write(self, name: PurePosixPath, tar: tarfile.TarFile, entry: tarfile.TarInfo) -> None:
        content = tar.extractfile(entry)
        assert content is not None
        if name in self._sent_files and _fingerprint(content, entry.mode) == self._sent_files[name]:
            return
        content.seek(0)
        path = self._directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{secrets.token_hex(8)}.partial")
        try:
            with partial.open("xb") as file:
                shutil.copyfileobj(content, file)
            partial.chmod(0o755 if entry.mode & stat.S_IXUSR else 0o644)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def _fingerprint(file: IO[bytes], mode: int) -> tuple[bytes, bool]:
    digest = hashlib.sha256()
    while chunk := file.read(1 << 20):
        digest.update(chunk)
    return digest.digest(), bool(mode & stat.S_IXUSR)

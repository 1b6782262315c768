"""Artifacts in a directory that tasks also write to, so nothing in it is trusted."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from orchestrator.errors import NotFound, Unavailable
from orchestrator.files.folder import CHUNK_BYTES, Content, Edit, Entry, Kind, name_taken
from orchestrator.files.names import check_name, escaping_link, flaw_in, link_destination
from orchestrator.files.staging import disk_errors, staged, write_file

_ABSENT = (FileNotFoundError, NotADirectoryError)


class DiskFolder:
    def __init__(self, path: Path, staging: Path, *, durable: bool = True) -> None:
        self.path = path
        self._staging = staging
        self._durable = durable

    def entries(self) -> list[Entry]:
        return [
            entry
            for entry in self.scan()
            if not flaw_in(entry.name) and not (entry.kind == "link" and self.escapes(entry.name))
        ]

    def scan(self) -> list[Entry]:
        """Like `entries`, with those that break the rules. Pipes, sockets and devices are left out."""
        found: list[Entry] = []
        with disk_errors(self.path):
            pending = [] if self.path.is_symlink() else [""]
            while pending:
                prefix = pending.pop()
                with suppress(*_ABSENT), os.scandir(f"{self.path}/{prefix}") as items:
                    for item in items:
                        if entry := _describe(prefix + item.name, _lstat(item.path)):
                            found.append(entry)
                            if entry.kind == "directory" and not flaw_in(entry.name):
                                pending.append(f"{entry.name}/")
        return sorted(found, key=lambda entry: entry.name)

    def escapes(self, name: str) -> bool:
        return not Path(os.path.realpath(self.path / name)).is_relative_to(self._real_path())

    def entry(self, name: str) -> Entry | None:
        with disk_errors(self.path):
            return _describe(name, _lstat(self._locate(name)))

    def open(self, name: str) -> Content:
        entry = self.entry(name)
        if entry is not None and entry.kind != "directory":
            with disk_errors(self.path), suppress(*_ABSENT):
                return self._open_link(entry) if entry.kind == "link" else self._open_file(entry)
        raise NotFound("artifact", name)

    def put(self, name: str, kind: Kind, chunks: Iterable[bytes], edit: Edit | None = None) -> str | None:
        with disk_errors(self.path):
            path = self._locate(name)
            try:
                if kind == "directory":
                    path.mkdir(parents=True, exist_ok=True)
                    return ""
                return self._put_file(name, kind, chunks, edit)
            except (FileExistsError, NotADirectoryError, IsADirectoryError):
                raise name_taken(name) from None

    def delete(self, name: str, version: str) -> None:
        entry = self.entry(name)
        if entry is None or entry.version != version:
            return
        with disk_errors(self.path), suppress(*_ABSENT):
            try:
                (os.rmdir if entry.kind == "directory" else os.unlink)(self._locate(name))
            except OSError as error:
                if error.errno != errno.ENOTEMPTY:
                    raise

    def _put_file(self, name: str, kind: Kind, chunks: Iterable[bytes], edit: Edit | None) -> str | None:
        with staged(self._staging) as draft:
            if kind == "link":
                target = os.fsdecode(b"".join(chunks))
                link_destination(name, target)
                draft.symlink_to(target)
            else:
                write_file(draft, chunks, executable=kind == "executable", durable=self._durable)
            path = self._locate(name)
            if edit is not None:
                present = _lstat(path)
                if present and stat.S_ISDIR(present.st_mode):
                    raise name_taken(name)
                if present and edit.loses_to(_version(present), present.st_mtime):
                    return None
                os.utime(draft, (edit.written_at, edit.written_at), follow_symlinks=False)
            path.parent.mkdir(parents=True, exist_ok=True)
            written = draft.lstat()
            draft.replace(path)
            # A rename moves the change time, which is part of the version.
            placed = _lstat(path)
            return _version(placed if placed and placed.st_ino == written.st_ino else written)

    def _open_link(self, entry: Entry) -> Content:
        if self.escapes(entry.name):
            raise escaping_link(entry.name)
        path = self._locate(entry.name)
        target = os.readlink(path)
        if os.path.isabs(target) or ".." in target.split("/"):
            # The directory has another path on each worker, so the link must not spell it out.
            target = os.path.relpath(os.path.realpath(path), path.parent)
        data = os.fsencode(target)
        return Content(Entry(entry.name, "link", len(data), entry.version), iter([data]), lambda: None)

    def _open_file(self, entry: Entry) -> Content:
        flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
        file = open(os.open(self._locate(entry.name), flags), "rb", buffering=0)  # noqa: SIM115
        opened = _describe(entry.name, os.fstat(file.fileno()))
        if opened is None:
            file.close()
            raise NotFound("artifact", entry.name)

        def chunks() -> Iterator[bytes]:
            with file, disk_errors(self.path):
                left = opened.size
                while left:
                    if not (chunk := file.read(min(left, CHUNK_BYTES))):
                        raise Shortened(
                            "artifact_changed", f"{entry.name!r} was cut short while it was read."
                        )
                    left -= len(chunk)
                    yield chunk

        return Content(opened, chunks(), file.close)

    def _real_path(self) -> Path:
        # The directory itself is not resolved: a task may have put a link in its place.
        return Path(os.path.realpath(self.path.parent), self.path.name)

    def _locate(self, name: str) -> Path:
        """The real path of a name whose last part is not followed."""
        path = self.path / check_name(name)
        parent = Path(os.path.realpath(path.parent))
        if not parent.is_relative_to(self._real_path()):
            raise escaping_link(name)
        return parent / path.name


class Shortened(Unavailable):
    """A running task truncated a file that was being read."""


def _lstat(path: Path | str) -> os.stat_result | None:
    try:
        return os.lstat(path)
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP):
            return None
        raise


def _version(status: os.stat_result) -> str:
    return f"{status.st_ino:x}-{status.st_size:x}-{status.st_mtime_ns:x}-{status.st_ctime_ns:x}"


def _describe(name: str, status: os.stat_result | None) -> Entry | None:
    if status is None:
        return None
    if stat.S_ISREG(status.st_mode):
        kind: Kind = "executable" if status.st_mode & stat.S_IXUSR else "file"
        return Entry(name, kind, status.st_size, _version(status))
    if stat.S_ISDIR(status.st_mode):
        return Entry(name, "directory", 0, "")
    if stat.S_ISLNK(status.st_mode):
        return Entry(name, "link", status.st_size, _version(status))
    return None

"""Writing to a disk so that a file appears whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from orchestrator.errors import StorageFull, Unavailable


@contextmanager
def disk_errors(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or str(error)
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise StorageFull("storage_full", f"The disk that holds {place} is full: {cause}.") from error
        raise Unavailable("file_store_unavailable", f"Cannot use {place}: {cause}.") from error


@contextmanager
def staged(staging: Path) -> Iterator[Path]:
    """A free path to build a file at. Whatever has not been renamed away by the end is removed."""
    staging.mkdir(parents=True, exist_ok=True)
    path = staging / secrets.token_hex(12)
    try:
        yield path
    finally:
        path.unlink(missing_ok=True)


def write_file(
    path: Path, chunks: Iterable[bytes], *, executable: bool = False, durable: bool = True
) -> None:
    with open(
        os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o777 if executable else 0o666), "wb"
    ) as file:
        for chunk in chunks:
            file.write(chunk)
        if durable:
            # A network disk may report that it is full only now.
            file.flush()
            os.fsync(file.fileno())


def remove_tree(path: Path) -> None:
    """Removes a directory, read-only parts included, without following a link."""
    if path.is_symlink() or not path.is_dir():
        path.unlink(missing_ok=True)
        return
    shutil.rmtree(path, ignore_errors=True)
    with suppress(FileNotFoundError):
        path.chmod(0o700)
        for parent, directories, _ in os.walk(path):
            for directory in (Path(parent, name) for name in directories):
                if not directory.is_symlink():
                    directory.chmod(0o700)
        shutil.rmtree(path)

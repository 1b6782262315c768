"""The export as a tar archive: `artifacts/<name>` for each artifact, then `export.json`."""

import hashlib
import tarfile
import tempfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

from orchestrator.export.document import ExportedArtifact, Pieces, document, encoded
from orchestrator.files.folder import CHUNK_BYTES, Content
from orchestrator.files.staging import disk_errors
from orchestrator.model.views import FlowView, TaskView

MAX_DOCUMENT_IN_MEMORY = 16 * 1024 * 1024


def archive(
    flow: FlowView,
    tasks: Iterable[TaskView],
    now: datetime,
    *,
    contents: Iterable[Content] = (),
    left_out: Iterable[Pieces] = (),
) -> Iterator[bytes]:
    """Written by hand around `TarInfo`, since `TarFile` takes a whole member in one call."""
    listed = list(left_out)
    for content in contents:
        entry, digest = content.entry, hashlib.sha256()
        yield _header(f"artifacts/{entry.name}", entry.size, now, executable=entry.kind == "executable")
        for chunk in content.chunks:
            digest.update(chunk)
            yield chunk
        yield _padding(entry.size)
        listed.append(
            encoded(ExportedArtifact(name=entry.name, size_bytes=entry.size, sha256=digest.hexdigest()))
        )
    # A header states its member's size, so the document must be complete first.
    with (
        disk_errors(Path(tempfile.gettempdir())),
        tempfile.SpooledTemporaryFile(MAX_DOCUMENT_IN_MEMORY) as spool,
    ):
        for piece in document(flow, tasks, listed, now):
            spool.write(piece)
        size = spool.tell()
        spool.seek(0)
        yield _header("export.json", size, now)
        yield from iter(lambda: spool.read(CHUNK_BYTES), b"")
    yield _padding(size) + bytes(2 * tarfile.BLOCKSIZE)


def _header(name: str, size: int, now: datetime, *, executable: bool = False) -> bytes:
    member = tarfile.TarInfo(name)
    member.size, member.mtime, member.mode = size, int(now.timestamp()), 0o755 if executable else 0o644
    return member.tobuf(tarfile.PAX_FORMAT, "utf-8")


def _padding(size: int) -> bytes:
    return bytes(-size % tarfile.BLOCKSIZE)

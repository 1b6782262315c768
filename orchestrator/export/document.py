"""The export document, written piece by piece so that its size never matters."""

import base64
import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from datetime import datetime
from typing import Literal

from pydantic import Field

from orchestrator.errors import NotFound
from orchestrator.files.artifacts import StoredArtifacts
from orchestrator.files.folder import CHUNK_BYTES, Content
from orchestrator.model.base import Json, Model
from orchestrator.model.times import Time, rfc3339
from orchestrator.model.views import FlowView, TaskView

VERSION = 1

Pieces = Iterable[bytes]


class ExportedArtifact(Model):
    name: str
    size_bytes: int
    data_base64: str | None = Field(None, exclude_if=lambda value: value is None)
    """In a JSON export with artifacts."""
    sha256: str | None = Field(None, exclude_if=lambda value: value is None)
    """In a tar export with artifacts, where the data lies beside the document."""


class Export(Model):
    """The shape of what `document` writes."""

    version: Literal[1]
    flow: FlowView
    tasks: list[TaskView]
    artifacts: list[ExportedArtifact]
    exported_at: Time
    checksum: str
    """The hex SHA-256 of this document as compact UTF-8 JSON with sorted keys and `checksum` null."""


def document(
    flow: FlowView, tasks: Iterable[TaskView], artifacts: Iterable[Pieces], now: datetime
) -> Iterator[bytes]:
    """The checksum's own form, but for the checksum, which comes last because it is known last."""
    digest = hashlib.sha256()

    def hashed(pieces: Pieces) -> Iterator[bytes]:
        for piece in pieces:
            digest.update(piece)
            yield piece

    def pieces() -> Iterator[bytes]:
        yield from hashed([b'{"artifacts":'])
        yield from hashed(_array(artifacts))
        digest.update(b',"checksum":null')
        yield from hashed(
            [b',"exported_at":', _canonical(rfc3339(now)), b',"flow":', *encoded(flow), b',"tasks":']
        )
        yield from hashed(_array(map(encoded, tasks)))
        yield from hashed([b',"version":%d' % VERSION])
        digest.update(b"}")
        yield b',"checksum":"%s"}\n' % digest.hexdigest().encode()

    return _gathered(pieces())


def encoded(model: Model) -> Pieces:
    return [_canonical(model.model_dump(mode="json"))]


def described(artifacts: StoredArtifacts) -> list[Pieces]:
    return [encoded(ExportedArtifact(name=file.name, size_bytes=file.size)) for file in artifacts.files()]


def embedded(contents: Iterable[Content]) -> Iterator[Pieces]:
    for content in contents:
        yield _with_data(content)


def opened(artifacts: StoredArtifacts) -> Iterator[Content]:
    """Each artifact, open until the next is asked for. The listing is made at once, so it can fail early."""
    names = [file.name for file in artifacts.files()]

    def contents() -> Iterator[Content]:
        for name in names:
            # A running flow may have deleted it since.
            with suppress(NotFound), closing(artifacts.read(name)) as content:
                yield content

    return contents()


def _with_data(content: Content) -> Iterator[bytes]:
    yield b'{"data_base64":"'
    rest = b""
    for chunk in content.chunks:
        data = rest + chunk
        whole = len(data) - len(data) % 3
        yield base64.b64encode(data[:whole])
        rest = data[whole:]
    yield base64.b64encode(rest)
    yield b'","name":%s,"size_bytes":%d}' % (_canonical(content.entry.name), content.entry.size)


def _array(items: Iterable[Pieces]) -> Iterator[bytes]:
    yield b"["
    for index, item in enumerate(items):
        if index:
            yield b","
        yield from item
    yield b"]"


def _canonical(value: Json) -> bytes:
    text = json.dumps(value, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    # Half a surrogate pair has no UTF-8, and this spells it as JSON's own escape.
    return text.encode(errors="backslashreplace")


def _gathered(pieces: Pieces) -> Iterator[bytes]:
    buffer = bytearray()
    for piece in pieces:
        buffer += piece
        if len(buffer) >= CHUNK_BYTES:
            yield bytes(buffer)
            buffer.clear()
    if buffer:
        yield bytes(buffer)

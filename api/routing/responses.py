"""JSON answers, whole or streamed."""

from collections.abc import Iterable, Iterator
from itertools import chain

from flask import Response
from pydantic import BaseModel
from pydantic_core import to_json

CHUNK_BYTES = 256 * 1024


def encode(value: object) -> bytes:
    return to_json(value, by_alias=True, inf_nan_mode="null")


def json_response(value: object, status: int = 200) -> Response:
    return Response(encode(value), status, mimetype="application/json")


def streamed_array(items: Iterable[BaseModel], before: bytes = b"", after: bytes = b"") -> Response:
    """Holds one chunk at a time. The first is made at once, so that an early failure gets its own status."""
    chunks = _chunks(items, before, after)
    first, second = next(chunks), next(chunks, None)
    return Response(first if second is None else chain([first, second], chunks), mimetype="application/json")


def _chunks(items: Iterable[BaseModel], before: bytes, after: bytes) -> Iterator[bytes]:
    chunk = bytearray(before + b"[")
    separator = b""
    for item in items:
        chunk += separator + encode(item)
        separator = b","
        if len(chunk) >= CHUNK_BYTES:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk) + b"]" + after

"""Files in and out of a request, a chunk at a time."""

import mimetypes
from collections.abc import Iterable, Iterator
from urllib.parse import quote

from flask import Request, Response
from werkzeug.exceptions import ClientDisconnected

from api.routing import Call
from orchestrator.errors import InvalidInput
from orchestrator.files.artifacts import StoredArtifacts
from orchestrator.files.folder import CHUNK_BYTES, Content
from orchestrator.files.names import too_large
from orchestrator.files.store import FileStore
from orchestrator.model.views import FlowView

BINARY = {"application/octet-stream": bytes}

# A browser runs none of these. Anything else goes out as plain bytes.
_INERT_TYPES = frozenset(
    {"application/json", "image/gif", "image/jpeg", "image/png", "image/webp", "text/csv", "text/plain"}
)


def file_store(call: Call) -> FileStore:
    """The one that the API's store keeps its blobs in, so that connections to S3 are shared."""
    files = call.store.blobs
    assert isinstance(files, FileStore)
    return files


def stored_artifacts(call: Call, flow: FlowView) -> StoredArtifacts:
    return StoredArtifacts(file_store(call), call.store, flow, call.settings.max_artifact_bytes)


def upload(request: Request, name: str, limit: int) -> Iterator[bytes]:
    """The request's body. It raises if the body is cut short, so that half a file is never stored."""
    if (request.content_length or 0) > limit:
        raise too_large(name, limit)
    request.max_content_length = limit + 2 * CHUNK_BYTES
    return _read_body(request, name, limit)


def download(content: Content) -> Response:
    filename = content.entry.name.rpartition("/")[2]
    media_type, encoding = mimetypes.guess_type(f"/{filename}")
    if encoding or media_type not in _INERT_TYPES:
        media_type = None
    response = attachment(content.chunks, filename, media_type or "application/octet-stream")
    response.content_length = content.entry.size
    response.call_on_close(content.close)
    return response


def attachment(chunks: Iterable[bytes], filename: str, media_type: str) -> Response:
    """Tasks write these bytes, so they must never run as a page of the dashboard's origin."""
    headers = {
        "Content-Disposition": f"attachment; filename*=UTF-8''{quote(filename, safe='')}",
        "Content-Security-Policy": "sandbox; default-src 'none'",
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-store",
    }
    return Response(chunks, content_type=media_type, headers=headers)


def _read_body(request: Request, name: str, limit: int) -> Iterator[bytes]:
    cut_short = InvalidInput("invalid_request", f"The upload of {name!r} was cut short; nothing was stored.")
    size = 0
    try:
        while chunk := request.stream.read(CHUNK_BYTES):
            size += len(chunk)
            if size > limit:
                raise too_large(name, limit)
            yield chunk
    except (OSError, ClientDisconnected):
        raise cut_short from None
    if size < (request.content_length or 0):
        raise cut_short

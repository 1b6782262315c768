"""The file store, for workers that do not share it. Names go in the query, where no proxy rewrites them."""

import time

from flask import Response
from pydantic import Field

from api.file_streams import BINARY, attachment, download, file_store, stored_artifacts, upload
from api.routing import Call, Routes, with_token
from orchestrator.files.folder import KIND_HEADER, VERSION_HEADER, Edit, Kind
from orchestrator.model.base import Model
from orchestrator.store.tokens import Grant

routes = Routes("Worker files")

_WORKER = with_token("files")


class Named(Model):
    name: str


class Versioned(Named):
    version: str = ""
    """The stored version that the worker last saw."""


class Written(Versioned):
    kind: Kind = "file"
    age_secs: float | None = Field(None, ge=0, le=1e9)
    """How long ago the task wrote it."""


class ListedEntry(Model):
    name: str
    kind: Kind
    size: int
    version: str


class Receipt(Model):
    version: str | None
    """Null if the store holds a later write, and kept that."""


@routes.get("/files/{token}/entries", _WORKER)
def list_entries(call: Call, grant: Grant) -> list[ListedEntry]:
    """List a flow's artifacts, with directories and links."""
    entries = stored_artifacts(call, call.store.flows.get(grant.flow_id)).entries()
    return [ListedEntry(name=e.name, kind=e.kind, size=e.size, version=e.version) for e in entries]


@routes.get("/files/{token}/entry", _WORKER, produces=BINARY, errors=[404])
def get_entry(call: Call, grant: Grant, query: Named) -> Response:
    """Download a file, or a link's target."""
    content = stored_artifacts(call, call.store.flows.get(grant.flow_id)).open(query.name)
    response = download(content)
    response.headers.update({KIND_HEADER: content.entry.kind, VERSION_HEADER: content.entry.version})
    return response


@routes.put("/files/{token}/entry", _WORKER, consumes=BINARY, errors=[409, 413, 507])
def put_entry(call: Call, grant: Grant, query: Written) -> Receipt:
    """Store a file, a link or a directory."""
    edit = None if query.age_secs is None else Edit(query.version, time.time() - query.age_secs)
    chunks = upload(call.request, query.name, call.settings.max_artifact_bytes)
    artifacts = stored_artifacts(call, call.store.flows.get(grant.flow_id))
    version = artifacts.put(query.name, query.kind, chunks, edit)
    # The worker reads the answer only once it has sent everything.
    for _ in chunks:
        pass
    return Receipt(version=version)


@routes.delete("/files/{token}/entry", _WORKER, status=204, errors=[409])
def delete_entry(call: Call, grant: Grant, query: Versioned) -> None:
    """Delete an entry, unless it has changed."""
    stored_artifacts(call, call.store.flows.get(grant.flow_id)).delete(query.name, query.version)


@routes.get("/files/{token}/blobs", _WORKER)
def list_blobs(call: Call, grant: Grant, query: Named) -> list[str]:
    """List a folder of outputs or log segments."""
    return file_store(call).names(grant.flow_id, query.name)


@routes.get("/files/{token}/blob", _WORKER, produces=BINARY, errors=[404])
def get_blob(call: Call, grant: Grant, query: Named) -> Response:
    """Download an output or a log segment."""
    data = file_store(call).get(grant.flow_id, query.name)
    return attachment([data], "blob", "application/octet-stream")


@routes.put("/files/{token}/blob", _WORKER, status=204, consumes=BINARY, errors=[413, 507])
def put_blob(call: Call, grant: Grant, query: Named) -> None:
    """Store an output or a log segment."""
    limit = max(call.settings.max_log_bytes, call.settings.max_artifact_bytes)
    file_store(call).put_chunks(grant.flow_id, query.name, upload(call.request, query.name, limit))

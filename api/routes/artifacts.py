"""A flow's artifacts: for a key's holder, and for a running attempt through `$TASKED_ARTIFACT_URL`."""

from flask import Response

from api.file_streams import BINARY, download, stored_artifacts, upload
from api.routing import Call, Routes, on_flow, with_token
from orchestrator.access.permissions import READ, SUBMIT
from orchestrator.model.base import Model
from orchestrator.model.views import FlowView
from orchestrator.store.tokens import Grant

routes = Routes("Artifacts")

_ATTEMPT = with_token("artifacts")


class StoredArtifact(Model):
    name: str


@routes.get("/flows/{flow_id}/artifacts", on_flow(READ))
def list_artifacts(call: Call, flow: FlowView) -> list[str]:
    """List the names of a flow's artifacts."""
    return [file.name for file in stored_artifacts(call, flow).files()]


@routes.get("/flows/{flow_id}/artifacts/{name:path}", on_flow(READ), produces=BINARY, errors=[400])
def get_artifact(call: Call, flow: FlowView, name: str) -> Response:
    """Download an artifact."""
    return download(stored_artifacts(call, flow).read(name))


@routes.put(
    "/flows/{flow_id}/artifacts/{name:path}",
    on_flow(SUBMIT),
    status=201,
    consumes=BINARY,
    errors=[409, 413, 507],
)
def put_artifact(call: Call, flow: FlowView, name: str) -> StoredArtifact:
    """Upload an artifact, in place of any of that name."""
    chunks = upload(call.request, name, call.settings.max_artifact_bytes)
    stored_artifacts(call, flow).put(name, "file", chunks)
    return StoredArtifact(name=name)


@routes.get("/attempts/{token}/artifacts", _ATTEMPT)
def list_for_attempt(call: Call, grant: Grant) -> list[str]:
    """List the artifacts of a running attempt's flow."""
    return list_artifacts(call, call.store.flows.get(grant.flow_id))


@routes.get("/attempts/{token}/artifacts/{name:path}", _ATTEMPT, produces=BINARY, errors=[400, 404])
def get_for_attempt(call: Call, grant: Grant, name: str) -> Response:
    """Download an artifact of a running attempt's flow."""
    return get_artifact(call, call.store.flows.get(grant.flow_id), name)


@routes.put(
    "/attempts/{token}/artifacts/{name:path}", _ATTEMPT, status=201, consumes=BINARY, errors=[409, 413, 507]
)
def put_for_attempt(call: Call, grant: Grant, name: str) -> StoredArtifact:
    """Upload an artifact to a running attempt's flow."""
    return put_artifact(call, call.store.flows.get(grant.flow_id), name)

"""A flow's export."""

from datetime import UTC, datetime
from typing import Literal

from flask import Response

from api.file_streams import attachment, stored_artifacts
from api.routing import Call, Routes, on_flow
from orchestrator.access.permissions import READ
from orchestrator.export.archive import archive
from orchestrator.export.document import Export, described, document, embedded, opened
from orchestrator.model.base import Model
from orchestrator.model.views import FlowView

routes = Routes("Flows")


class ExportQuery(Model):
    format: Literal["json", "tar"] = "json"
    with_artifacts: bool | None = None
    """Whether the artifacts' data is included. By default it is in a tar, and not in JSON."""


@routes.get(
    "/flows/{flow_id}/export",
    on_flow(READ),
    produces={"application/json": Export, "application/x-tar": bytes},
    invalid_fields={"format": "invalid_format"},
)
def export_flow(call: Call, flow: FlowView, query: ExportQuery) -> Response:
    """Export a flow with its tasks and artifacts."""
    artifacts = stored_artifacts(call, flow)
    tasks = call.store.tasks.each(flow.id)
    now = datetime.now(UTC)
    if query.format == "json":
        listed = embedded(opened(artifacts)) if query.with_artifacts else described(artifacts)
        return attachment(document(flow, tasks, listed, now), f"{flow.id}.json", "application/json")
    if query.with_artifacts is False:
        chunks = archive(flow, tasks, now, left_out=described(artifacts))
    else:
        chunks = archive(flow, tasks, now, contents=opened(artifacts))
    return attachment(chunks, f"{flow.id}.tar", "application/x-tar")

"""The list of flows, and one flow."""

from contextlib import suppress
from itertools import islice
from typing import Literal, get_args

from flask import Response
from pydantic import Field

from api.dashboard.approvals import may, pending_approvals
from api.dashboard.rendering import page
from api.file_streams import stored_artifacts
from api.routing import ANY_KEY, Call, Routes, on_flow
from orchestrator.access.permissions import ACK, CONTROL, READ
from orchestrator.errors import NotFound
from orchestrator.model.base import Model
from orchestrator.model.views import FlowState, FlowView, TaskView

routes = Routes("Dashboard", prefix="")

FLOWS_PER_PAGE = 25
NOTICES = 3


class ListQuery(Model):
    state: FlowState | None = None
    queue: str | None = None
    name: str | None = None
    page: int = Field(1, ge=1, le=10**9)


class FlowQuery(Model):
    view: Literal["graph", "timeline", "tasks", "artifacts"] = "graph"
    task: str | None = None


@routes.get("/", ANY_KEY, documented=False)
def show_flows(call: Call, query: ListQuery) -> Response:
    readable = [queue.id for queue in call.queues(READ)]
    chosen = [each for each in readable if query.queue in (None, each)]
    scope = None if call.caller.is_admin and not query.queue else chosen
    offset = (query.page - 1) * FLOWS_PER_PAGE
    flows = call.store.flows.page(
        scope, state=query.state, name=query.name, limit=FLOWS_PER_PAGE + 1, offset=offset
    )
    approvals = list(islice(pending_approvals(call), NOTICES + 1))
    return page(
        call,
        "flows.html",
        query=query,
        queues=readable,
        counts={state: call.store.flows.count(scope, state=state) for state in get_args(FlowState)},
        flows=flows[:FLOWS_PER_PAGE],
        offset=offset,
        has_older=len(flows) > FLOWS_PER_PAGE,
        approvals=approvals[:NOTICES],
        more_approvals=len(approvals) > NOTICES,
    )


@routes.get("/flows/{flow_id}", on_flow(READ), documented=False)
def show_flow(call: Call, flow_id: str, query: FlowQuery) -> Response:
    # The cursor comes first, so that the stream tells all that happens after what the page shows.
    cursor = call.store.events.last_id(flow_id)
    flow = call.store.flows.get(flow_id)
    approvals = pending_approvals(call, of_flow=flow_id) if flow.approvals_pending else ()
    failures = call.store.tasks.page(flow_id, status="failed", limit=NOTICES)[1] if flow.tasks_failed else []
    listing = query.view == "artifacts" and flow.artifacts_revision and not flow.artifacts_expired
    return page(
        call,
        "flow/page.html",
        query=query,
        flow=flow,
        cursor=cursor,
        parent=_parent(call, flow),
        task=_task(call, flow_id, query.task),
        approvals=list(islice(approvals, NOTICES)),
        failures=failures,
        artifacts=stored_artifacts(call, flow).files() if listing else [],
        may_control=may(call, CONTROL, flow),
        may_answer=may(call, ACK, flow),
    )


def _parent(call: Call, flow: FlowView) -> FlowView | None:
    with suppress(NotFound):
        if parent_id := flow.origin.parent_flow_id:
            parent = call.store.flows.get(parent_id)
            return parent if may(call, READ, parent) else None
    return None


def _task(call: Call, flow_id: str, task_id: str | None) -> TaskView | None:
    try:
        return call.store.tasks.get(flow_id, task_id) if task_id else None
    except NotFound:
        return None

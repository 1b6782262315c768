"""Flows: submit, list, follow, cancel and retry."""

import socket
import time

from flask import Request, Response
from pydantic import ConfigDict, Field, field_validator

from api.routing import ANY_KEY, Call, Paging, Routes, json_response, on_flow, on_queue
from api.routing.responses import encode, streamed_array
from orchestrator.access.permissions import CONTROL, READ, SUBMIT
from orchestrator.formats.native import WrittenFlow, WrittenTask
from orchestrator.formats.numbers import as_text
from orchestrator.model.base import Json, JsonObject, Model
from orchestrator.model.queue import Queue
from orchestrator.model.views import FlowState, FlowView, TaskOutline, TaskView

routes = Routes("Flows")

# A failover can lose the news of an end.
LOOK_AGAIN_SECS = 5.0


class FlowDocument(WrittenFlow):
    """`skirret schema` prints the whole schema, with each executor's config."""

    tasks: list[WrittenTask | JsonObject]
    """Native tasks, or else ScriptHut's or VTK's."""


FLOW_DOCUMENT = {"application/json": FlowDocument | list[WrittenTask | JsonObject], "application/yaml": str}


class SubmitQuery(Model):
    backend: str | None = None
    """For cluster tasks that name none."""


class FlowFilter(Paging):
    state: FlowState | None = None
    name: str | None = None
    """Only flows whose name or id contains this."""


class AllFlowsFilter(FlowFilter):
    queue: str | None = None


class DetailQuery(Model):
    tasks: bool = True
    """Whether to include the tasks."""
    wait: float = Field(0, ge=0, allow_inf_nan=False)
    """Answer as soon as the flow ends, or else after this many seconds."""


class FlowDetail(FlowView):
    tasks: list[TaskView] = Field(default_factory=list)
    """Absent with `?tasks=false`."""


class Retry(Model):
    model_config = ConfigDict(extra="forbid")

    rerun: list[str] = Field(default_factory=list, alias="from")
    """Also run these tasks again, and everything downstream of them."""

    @field_validator("rerun", mode="before")
    @classmethod
    def _reads_like_dependencies(cls, ids: Json) -> Json:
        ids = [] if ids is None else ids if isinstance(ids, list) else [ids]
        return [as_text(each) for each in ids]


@routes.post(
    "/queues/{queue_id}/flows",
    on_queue(SUBMIT),
    status=201,
    errors=[409, 429],
    consumes=FLOW_DOCUMENT,
    headers={"Idempotency-Key": "The same key and body give the same flow; another body is refused."},
)
def submit_flow(call: Call, queue: Queue, query: SubmitQuery) -> FlowView:
    """Submit a flow.

    A native flow, a ScriptHut task list or a VTK job, as JSON or YAML. 201 means that it is stored.
    """
    origin = call.origin(query.backend)
    return call.coordinator.submit(queue, call.data, origin=origin, idempotency_key=call.idempotency_key)


@routes.get("/queues/{queue_id}/flows", on_queue(READ))
def list_queue_flows(call: Call, queue: Queue, query: FlowFilter) -> list[FlowView]:
    """List a queue's flows, newest first."""
    return _page(call, [queue.id], query)


@routes.get("/flows", ANY_KEY, errors=[404])
def list_flows(call: Call, query: AllFlowsFilter) -> list[FlowView]:
    """List the flows that the key may read, newest first."""
    if query.queue:
        call.caller.require_use(READ, call.store.queues.get(query.queue))
        return _page(call, [query.queue], query)
    if call.caller.is_admin:
        return _page(call, None, query)
    readable = [queue.id for queue in call.queues(READ)]
    return _page(call, readable, query) if readable else []


@routes.get("/flows/{flow_id}", on_flow(READ), produces={"application/json": FlowDetail})
def get_flow(call: Call, flow: FlowView, query: DetailQuery) -> Response:
    """Get a flow with its tasks, or wait for its end."""
    if query.wait and flow.state == "running":
        flow = _wait(call, flow.id, query.wait)
    if not query.tasks:
        return json_response(flow)
    opening = encode(flow).removesuffix(b"}") + b',"tasks":'
    return streamed_array(call.store.tasks.each(flow.id), opening, b"}")


@routes.get("/flows/{flow_id}/outline", on_flow(READ), produces={"application/json": list[TaskOutline]})
def get_outline(call: Call, flow: FlowView) -> Response:
    """Get every task without its bulky parts: enough to draw the graph or a timeline."""
    return streamed_array(call.store.tasks.outlines(flow.id))


@routes.delete("/flows/{flow_id}", on_flow(CONTROL))
def cancel_flow(call: Call, flow: FlowView) -> None:
    """Cancel a flow.

    One that has ended stays as it is.
    """
    call.coordinator.cancel(flow.id)


@routes.post("/flows/{flow_id}/retry", on_flow(CONTROL), errors=[409, 429])
def retry_flow(call: Call, flow: FlowView, body: Retry) -> FlowView:
    """Run again what failed or was cancelled, keeping what succeeded."""
    return call.coordinator.retry(flow.id, body.rerun)


def _page(call: Call, queues: list[str] | None, query: FlowFilter) -> list[FlowView]:
    return call.store.flows.page(
        queues, state=query.state, name=query.name, limit=query.limit, offset=query.offset
    )


def _wait(call: Call, flow_id: str, seconds: float) -> FlowView:
    deadline = time.monotonic() + seconds
    with call.streams.slot(), call.streams.endings.alarm(flow_id) as alarm:
        while (flow := call.store.flows.get(flow_id)).state == "running" and not call.streams.closed:
            left = deadline - time.monotonic()
            if left <= 0 or (not alarm.wait(min(left, LOOK_AGAIN_SECS)) and _hung_up(call.request)):
                break
            alarm.clear()
    return flow


def _hung_up(request: Request) -> bool:
    connection: socket.socket | None = request.environ.get("gunicorn.socket")
    try:
        return connection is not None and not connection.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT)
    except BlockingIOError:
        return False
    except OSError:
        return True

"""A flow's event stream."""

import re
from contextlib import ExitStack

from flask import Response

from api.event_stream import EventStream
from api.routing import Call, Routes, on_flow
from orchestrator.access.permissions import READ
from orchestrator.errors import InvalidInput
from orchestrator.model.base import Model
from orchestrator.model.views import FlowView

routes = Routes("Flows")

EVENT_ID = re.compile(r"[0-9]{1,18}(-[0-9]{1,18})?")


class EventQuery(Model):
    after: str = "0"
    """An event's id, or `now`. By default the stream starts with the flow's first event."""
    logs: bool = True
    """Whether `task_output` carries the new log entries."""


class ServerSentEvent(Model):
    id: str
    event: str
    """`task_state`, `task_output`, `tasks_added`, `flow_complete`, `flow_retried` or `webhook`."""
    data: str
    """A JSON object."""


@routes.get(
    "/flows/{flow_id}/events",
    on_flow(READ),
    produces={"text/event-stream": ServerSentEvent},
    headers={"Last-Event-ID": "Resume after this event. It overrides `after`."},
)
def stream_events(call: Call, flow: FlowView, query: EventQuery) -> Response:
    """Follow a flow as server-sent events.

    The stream closes once the flow has ended.
    """
    cursor = call.request.headers.get("Last-Event-ID") or query.after
    if from_now := cursor == "now":
        cursor = call.store.events.last_id(flow.id)
    elif not EVENT_ID.fullmatch(cursor):
        raise InvalidInput(
            "invalid_request", "Last-Event-ID and `after` take an id that this stream has sent."
        )

    response = Response(
        EventStream(call, flow.id, query.logs).frames(cursor, from_now=from_now),
        mimetype="text/event-stream",
        headers={"X-Accel-Buffering": "no"},
    )
    held = ExitStack()
    held.enter_context(call.streams.slot())
    response.call_on_close(held.close)
    return response

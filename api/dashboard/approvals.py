"""The tasks that wait for a person."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from api.dashboard.wording import question_of
from api.routing import Call
from orchestrator.access.permissions import ACK, READ, queue_resource
from orchestrator.errors import NotFound
from orchestrator.model.views import FlowView, TaskView

# The store lists the whole fleet's together, longest waiting first.
SEARCH_DEPTH = 5000


@dataclass(frozen=True, slots=True)
class Approval:
    flow: FlowView
    task: TaskView
    may_answer: bool


def may(call: Call, action: str, flow: FlowView) -> bool:
    return call.caller.belongs_to(flow.organization) and call.caller.may(
        action, queue_resource(flow.queue_id)
    )


def pending_approvals(call: Call, *, of_flow: str | None = None) -> Iterator[Approval]:
    """Those that the caller may read."""
    flows: dict[str, FlowView] = {}
    for flow_id, task_id in call.store.flows.awaiting_approval(SEARCH_DEPTH):
        if of_flow not in (None, flow_id):
            continue
        with suppress(NotFound):
            flow = flows[flow_id] = flows.get(flow_id) or call.store.flows.get(flow_id)
            if may(call, READ, flow):
                task = call.store.tasks.get(flow_id, task_id)
                if question_of(task):
                    yield Approval(flow, task, may(call, ACK, flow))

"""Checks a flow against this server's backends, tools and integrations, and stores nothing."""

from typing import Literal

from api.routes.flows import FLOW_DOCUMENT, SubmitQuery
from api.routing import ANY_KEY, Call, Routes
from orchestrator.access.permissions import SUBMIT
from orchestrator.errors import Forbidden
from orchestrator.model.base import Model

routes = Routes("Flows")


class ValidateQuery(SubmitQuery):
    queue: str | None = None
    """The queue that the flow is meant for, whose secrets and organization then count."""


class GraphNode(Model):
    id: str
    name: str | None
    executor: str
    depends_on: list[str]


class Validation(Model):
    valid: Literal[True] = True
    name: str | None
    task_count: int
    warnings: list[str]
    tasks: list[GraphNode]


@routes.post("/validate", ANY_KEY, consumes=FLOW_DOCUMENT, errors=[404])
def validate_flow(call: Call, query: ValidateQuery) -> Validation:
    """Check a flow without submitting it.

    It takes `skirret:Submit` on a queue. A flow with mistakes gets the 400 that submitting it would.
    """
    queue_id = _queue_id(call, query.queue)
    flow = call.coordinator.validate(call.data, queue_id=queue_id, origin=call.origin(query.backend))
    tasks = [
        GraphNode(id=task.id, name=task.name, executor=task.executor, depends_on=task.depends_on)
        for task in flow.tasks
    ]
    return Validation(name=flow.name, task_count=len(tasks), warnings=flow.warnings, tasks=tasks)


def _queue_id(call: Call, named: str | None) -> str | None:
    if named:
        call.caller.require_use(SUBMIT, call.store.queues.get(named))
    if named or call.caller.is_admin:
        return named
    # With no queue at all, the flow would be checked against the default organization's credentials.
    for queue in call.queues(SUBMIT):
        return queue.id
    raise Forbidden("forbidden", f"This key has the permission {SUBMIT} on no queue.")

"""A flow's tasks, their logs, and acks."""

from typing import Literal

from pydantic import Field

from api.routing import Call, Page, Paging, Routes, on_flow, with_token
from orchestrator.access.permissions import ACK, READ
from orchestrator.model.ack import Ack
from orchestrator.model.views import FlowView, LogEntry, TaskState, TaskStatus, TaskView
from orchestrator.store.tokens import Grant

routes = Routes("Tasks")

ACK_CODES = {"status": "invalid_status"}


class TaskQuery(Paging):
    status: Literal[TaskStatus, TaskState] | None = None
    """A status, or one of the coarser states."""
    tool: str | None = None


class LogQuery(Paging):
    limit: int = Field(1000, ge=1, le=10_000)


@routes.get("/flows/{flow_id}/tasks", on_flow(READ))
def list_tasks(call: Call, flow: FlowView, query: TaskQuery) -> Page[TaskView]:
    """List a flow's tasks."""
    count, tasks = call.store.tasks.page(
        flow.id, status=query.status, tool=query.tool, limit=query.limit, offset=query.offset
    )
    return Page(count=count, results=tasks)


@routes.get("/flows/{flow_id}/tasks/{task_id:path}", on_flow(READ))
def get_task(call: Call, flow: FlowView, task_id: str) -> TaskView:
    """Get a task.

    Its id may contain `/`, raw or encoded.
    """
    return call.store.tasks.get(flow.id, task_id)


@routes.get("/flows/{flow_id}/tasks/{task_id:path}/log", on_flow(READ), shadowed_by=get_task)
def get_log(call: Call, flow: FlowView, task_id: str, query: LogQuery) -> Page[LogEntry]:
    """Get a task's log, over all of its attempts."""
    count, entries = call.store.logs.page(flow.id, task_id, offset=query.offset, limit=query.limit)
    return Page(count=count, results=entries)


@routes.post(
    "/flows/{flow_id}/tasks/{task_id:path}/ack", on_flow(ACK), invalid_fields=ACK_CODES, errors=[409]
)
def ack_task(call: Call, flow: FlowView, task_id: str, body: Ack) -> None:
    """Settle a task that waits for a callback or an approval."""
    call.coordinator.ack(flow.id, task_id, body)


@routes.post("/attempts/{token}/ack", with_token("ack"), invalid_fields=ACK_CODES, errors=[409])
def ack_attempt(call: Call, grant: Grant, body: Ack) -> None:
    """Settle the one attempt whose `Skirret-Ack-Url` this is."""
    call.coordinator.ack(grant.flow_id, grant.task_id, body, attempt=grant.attempt)

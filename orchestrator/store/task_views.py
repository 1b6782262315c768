"""A task's record, told in the API's words."""

from datetime import datetime

from orchestrator.model.base import Json
from orchestrator.model.flow import Task
from orchestrator.model.queue import QueueConfig
from orchestrator.model.routes import celery_queue
from orchestrator.model.times import from_millis
from orchestrator.model.views import AttemptView, TaskOutline, TaskState, TaskStatus, TaskView
from orchestrator.store.records import FlowRecord, TaskRecord

# By phase or, for a task that waits, by what it waits for. Events carry the same words.
STATES: dict[str, tuple[TaskState, TaskStatus]] = {
    "pending": ("pending", "pending"),
    "ready": ("ready", "pending"),
    "running": ("running", "running"),
    "resuming": ("running", "running"),
    "timer": ("running", "waiting"),
    "ack": ("running", "waiting"),
    "approval": ("running", "waiting"),
    "flow": ("running", "waiting"),
    "job": ("running", "submitted"),
    "delayed": ("delayed", "retrying"),
    "completed": ("succeeded", "completed"),
    "skipped": ("succeeded", "skipped"),
    "failed": ("failed", "failed"),
    "dep_failed": ("cancelled", "dep_failed"),
    "cancelled": ("cancelled", "cancelled"),
}


def state_of(record: TaskRecord) -> tuple[TaskState, TaskStatus]:
    if record.wait:
        return STATES["running" if record.wait.status == "running" else record.wait.reason]
    is_job = record.phase in ("running", "resuming") and record.gate and record.resumable
    has_run = record.signal and record.signal.status == "running"
    return STATES["job" if is_job and not has_run else record.phase]


def route_of(record: TaskRecord, queue: QueueConfig) -> str:
    return celery_queue(record.route, queue.pool or record.pool)


def outline(flow: FlowRecord, task: Task, record: TaskRecord) -> TaskOutline:
    state, status = state_of(record)
    return TaskOutline(
        id=task.id,
        name=task.name,
        state=state,
        status=status,
        executor_type=task.executor,
        depends_on=task.depends_on,
        generated_by=task.generated_by,
        waiting_for=record.wait.reason if record.wait else None,
        created_at=from_millis(record.created or flow.created),
        ready_at=_time(record.ready_at),
        started_at=_time(record.started),
        completed_at=_time(record.ended),
    )


def task_view(
    flow: FlowRecord, queue: QueueConfig, task: Task, record: TaskRecord, output: Json, reason: str | None
) -> TaskView:
    labels = task.plan.labels
    return TaskView(
        **vars(outline(flow, task, record)),
        flow_id=flow.id,
        queue_id=flow.queue,
        config=task.config,
        input=task.input,
        condition=task.condition,
        output=output,
        error=record.error,
        retries_remaining=queue.max_retries if record.retries is None else record.retries,
        timeout_secs=queue.timeout_secs if record.timeout is None else record.timeout,
        attempts=[
            AttemptView(
                number=attempt.number,
                worker=attempt.worker,
                started_at=from_millis(attempt.started),
                completed_at=_time(attempt.ended),
                error=attempt.error,
            )
            for attempt in record.attempts()
        ],
        route=route_of(record, queue),
        reason=reason,
        child_flow_id=record.child,
        tool=labels.get("tool"),
        version=labels.get("version"),
        parameters=labels.get("parameters"),
    )


def _time(millis: int | None) -> datetime | None:
    return None if millis is None else from_millis(millis)

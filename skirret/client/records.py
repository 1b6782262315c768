"""Flows and tasks, as the server describes them."""

from datetime import datetime
from typing import Literal

from skirret.client.resource import Json, JsonObject, Record

FlowState = Literal["running", "succeeded", "failed", "cancelled"]
TaskState = Literal["pending", "ready", "running", "delayed", "succeeded", "failed", "cancelled"]
TaskStatus = Literal[
    "pending", "submitted", "running", "waiting", "retrying",
    "completed", "skipped", "failed", "dep_failed", "cancelled",
]  # fmt: skip


class Origin(Record):
    submitter: str | None = None
    schedule_id: str | None = None
    parent_flow_id: str | None = None
    parent_task_id: str | None = None


class Flow(Record):
    id: str
    queue_id: str
    organization: str
    name: str | None = None
    state: FlowState
    task_count: int
    tasks_succeeded: int
    tasks_failed: int
    tasks_cancelled: int
    approvals_pending: int
    fail_fast: bool
    max_concurrent: int | None = None
    origin: Origin
    warnings: list[str]
    webhook: Literal["pending", "sent", "failed"] | None = None
    artifacts_expired: bool
    created_at: datetime
    updated_at: datetime
    completed_at: datetime | None = None


class Attempt(Record):
    number: int
    worker: str | None
    started_at: datetime
    completed_at: datetime | None
    error: str | None


class TaskOutline(Record):
    """A task without its input, output and attempts."""

    id: str
    name: str | None = None
    state: TaskState
    status: TaskStatus
    executor_type: str
    depends_on: list[str]
    generated_by: str | None = None
    waiting_for: str | None = None
    created_at: datetime
    ready_at: datetime | None = None
    started_at: datetime | None = None
    completed_at: datetime | None = None


class Task(TaskOutline):
    flow_id: str
    queue_id: str
    config: JsonObject
    input: Json = None
    condition: str | None = None
    output: Json = None
    error: str | None = None
    retries_remaining: int
    timeout_secs: int
    attempts: list[Attempt]
    route: str
    reason: str | None = None
    """Why it is not running, if it has yet to."""
    child_flow_id: str | None = None


class FlowDetail(Flow):
    tasks: list[Task]

    def task(self, task_id: str) -> Task:
        """Raises KeyError if there is none of that id."""
        for task in self.tasks:
            if task.id == task_id:
                return task
        raise KeyError(task_id)


class LogEntry(Record):
    timestamp: int
    """Unix milliseconds."""
    message: str
    stream: str
    attempt: int


class Event(Record):
    id: str
    """Give it as `after` to go on from here."""
    name: str
    data: JsonObject


class PlannedTask(Record):
    id: str
    name: str | None = None
    executor: str
    depends_on: list[str]


class Validation(Record):
    """A flow that the server would accept."""

    name: str | None = None
    task_count: int
    warnings: list[str]
    tasks: list[PlannedTask]

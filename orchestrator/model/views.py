"""Flows and tasks as they stand at one moment: what the API answers with."""

from typing import Literal

from pydantic import Field

from orchestrator.model.base import Json, JsonObject, Model
from orchestrator.model.flow import Origin
from orchestrator.model.times import Time

FlowState = Literal["running", "succeeded", "failed", "cancelled"]
TaskState = Literal["pending", "ready", "running", "delayed", "succeeded", "failed", "cancelled"]
TaskStatus = Literal[
    "pending", "submitted", "running", "waiting", "retrying",
    "completed", "skipped", "failed", "dep_failed", "cancelled",
]  # fmt: skip
WaitReason = Literal["timer", "ack", "approval", "flow", "job"]


class FlowView(Model):
    id: str
    queue_id: str
    organization: str
    name: str | None
    state: FlowState
    task_count: int
    tasks_succeeded: int
    tasks_failed: int
    tasks_cancelled: int
    approvals_pending: int
    fail_fast: bool
    max_concurrent: int | None
    origin: Origin
    warnings: list[str]
    webhook: Literal["pending", "sent", "failed"] | None
    artifacts_revision: int
    """Rises whenever the stored artifacts change; 0 while there have been none."""
    artifacts_expired: bool
    created_at: Time
    updated_at: Time
    completed_at: Time | None


class AttemptView(Model):
    number: int
    worker: str | None
    started_at: Time
    completed_at: Time | None
    error: str | None


class TaskOutline(Model):
    """A task without its bulky parts: enough to draw a graph or a timeline."""

    id: str
    name: str | None
    state: TaskState
    status: TaskStatus
    executor_type: str
    depends_on: list[str]
    generated_by: str | None
    waiting_for: WaitReason | None
    created_at: Time
    ready_at: Time | None
    started_at: Time | None
    completed_at: Time | None


class TaskView(TaskOutline):
    flow_id: str
    queue_id: str
    config: JsonObject
    input: Json
    condition: str | None
    output: Json
    error: str | None
    retries_remaining: int
    timeout_secs: int
    attempts: list[AttemptView]
    route: str
    reason: str | None
    """Why it is not running, if it has yet to."""
    child_flow_id: str | None
    tool: str | None = Field(None, exclude_if=lambda value: value is None)
    version: str | None = Field(None, exclude_if=lambda value: value is None)
    parameters: Json = Field(None, exclude_if=lambda value: value is None)


class LogEntry(Model):
    timestamp: int
    """Unix milliseconds."""
    message: str
    stream: Literal["stdout", "stderr", "system"]
    attempt: int


class Event(Model):
    """One entry of a flow's history. `data` is the payload that the event stream sends under `name`."""

    id: str
    name: Literal["task_state", "task_output", "tasks_added", "flow_complete", "flow_retried", "webhook"]
    data: JsonObject


class WorkerView(Model):
    name: str
    host: str
    routes: list[str]
    slots: int
    busy: int
    draining: bool
    started_at: Time
    seen_at: Time


class RouteView(Model):
    route: str
    depth: int
    """Tasks that are ready and unclaimed."""
    oldest_wait_secs: float
    workers: int
    slots: int


class QueueLoad(Model):
    queue_id: str
    running: int
    ready: int
    flows_running: int

"""The records that the scripts keep, as Python reads them. Times are Unix milliseconds."""

from typing import Literal

from pydantic import Field

from orchestrator.errors import NotFound
from orchestrator.model.backoff import Backoff
from orchestrator.model.base import Model
from orchestrator.model.flow import Gate, Origin, Webhooks
from orchestrator.model.routes import Route
from orchestrator.model.views import FlowState, WaitReason
from orchestrator.store import keys
from orchestrator.store.connection import Connection

Phase = Literal[
    "pending", "ready", "running", "waiting", "resuming", "delayed",
    "completed", "skipped", "failed", "dep_failed", "cancelled",
]  # fmt: skip
ACTIVE: tuple[Phase, ...] = ("running", "waiting", "resuming")
SUCCEEDED: tuple[Phase, ...] = ("completed", "skipped")


class QueueRecord(Model):
    id: str
    organization: str
    created: int
    updated: int
    running: int
    paused: bool = False
    closing: bool = False
    tokens: float | None = None


class FlowInfo(Model):
    """The part of a flow that never changes, and that Lua does not read."""

    organization: str
    name: str | None = None
    origin: Origin = Field(default_factory=Origin)
    webhooks: Webhooks | None = None


class Parent(Model):
    flow: str
    task: str
    key: str


class FlowRecord(Model):
    id: str
    queue: str
    state: FlowState
    run: int
    count: int
    promises: int
    dependencies: int
    links: int
    succeeded: int
    failed: int
    cancelled: int
    seats: int
    approvals: int
    artifacts: int
    created: int
    updated: int
    ended: int | None = None
    ending: FlowState | None = None
    """The state that it will have once its tasks are cancelled."""
    fail_fast: bool = False
    max_concurrent: int | None = None
    artifacts_expired: bool = False
    webhook: Literal["pending", "sent", "failed"] | None = None
    parent: Parent | None = None
    digest: str | None = None


class PastAttempt(Model):
    number: int
    started: int
    ended: int | None = None
    worker: str | None = None
    error: str | None = None


class LogHead(Model):
    id: str
    """Names its folder in the file store."""
    count: int = 0
    base: int = 0
    """Lines before this one are in the file store."""
    parts: int = 0
    inline_bytes: int = 0
    total_bytes: int = 0


class Wait(Model):
    reason: WaitReason
    status: Literal["submitted", "running"] = "submitted"


class StoredResult(Model):
    ok: bool = False
    output: str | None = None
    error: str | None = None
    retryable: bool = False


class Signal(Model):
    """Why an attempt is resumed."""

    result: StoredResult | None = None
    status: Literal["submitted", "running"] = "submitted"
    """Of its cluster job, at the last poll."""


class TaskRecord(Model):
    id: str
    index: int
    phase: Phase
    route: Route

    # From the task's definition. A missing `retries` or `timeout` is taken from the queue at the first claim.
    pool: str | None = None
    gate: Gate | None = None
    retries: int | None = None
    timeout: int | None = None
    backoff: Backoff | None = None
    waits: bool = False
    resumable: bool = False
    instant: bool = False

    # Its place in the graph
    blockers: int | None = None
    chunks: int | None = None
    promises: dict[str, int] | None = None
    owner: str | None = None
    """For a declared output, its generator."""

    # Its latest attempt
    attempt: int = 0
    key: str | None = None
    worker: str | None = None
    wait: Wait | None = None
    signal: Signal | None = None
    restarts: int = 0
    child: str | None = None

    created: int | None = None
    ready_at: int | None = None
    started: int | None = None
    retry_at: int | None = None
    ended: int | None = None
    error: str | None = None
    has_output: bool = False
    log: LogHead | None = None
    history: list[PastAttempt] | None = None

    def attempts(self) -> list[PastAttempt]:
        """`history` holds those that failed or were run again; the latest is told by the record itself."""
        past = self.history or []
        if self.started is None or (past and past[-1].number == self.attempt):
            return past
        return [
            *past,
            PastAttempt(number=self.attempt, started=self.started, ended=self.ended, worker=self.worker),
        ]


def read_flow(connection: Connection, flow_id: str) -> FlowRecord:
    with connection.redis() as client:
        text = client.hget(keys.FLOW(flow_id), "state")
    if text is None:
        # A replaced master lacks the newest flows.
        with connection.confirmed() as client:
            text = client.hget(keys.FLOW(flow_id), "state")
    if text is None:
        raise NotFound("flow", flow_id)
    return FlowRecord.model_validate_json(text)


def find_tasks(
    connection: Connection, flow: FlowRecord, ids: list[str], *, promised: bool = False
) -> dict[str, TaskRecord]:
    """Those of `ids` that are tasks or, if `promised`, declared outputs. Staged ones do not count yet."""
    found = connection.fields((keys.PROMISES if promised else keys.IDS)(flow.id), ids)
    indexes = [int(index) for index in found if index and -flow.promises <= int(index) <= flow.count]
    texts = connection.fields(keys.TASKS(flow.id), indexes)
    wanted = set(ids)
    records = (TaskRecord.model_validate_json(text) for text in texts if text)
    return {record.id: record for record in records if record.id in wanted}


def read_task(connection: Connection, flow: FlowRecord, task_id: str) -> TaskRecord:
    record = find_tasks(connection, flow, [task_id]).get(task_id)
    if record is None:
        raise NotFound("task", task_id)
    return record

"""The changes that users ask of a flow: submit, retry, cancel and ack."""

import base64
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass

from orchestrator.errors import (
    Conflict,
    Forbidden,
    NotFound,
    QueueFull,
    SkirretError,
    StorageFull,
    Unavailable,
)
from orchestrator.model.base import JsonObject
from orchestrator.model.flow import Flow, Origin, Task
from orchestrator.model.outcomes import Result
from orchestrator.model.queue import Queue
from orchestrator.model.views import FlowView
from orchestrator.store import keys
from orchestrator.store.batches import finish_batches
from orchestrator.store.connection import Connection
from orchestrator.store.flows import Flows, flow_view
from orchestrator.store.layout import Extent, Layout, new_record
from orchestrator.store.outputs import Outputs
from orchestrator.store.records import SUCCEEDED, FlowInfo, FlowRecord, TaskRecord, read_flow
from orchestrator.store.scripts import encode

# How long a request works on a large release before it answers and leaves the rest to the tick.
PATIENCE_SECS = 0.25
# How long an ack waits for a task that is on its way to waiting for it.
ACK_PATIENCE_SECS = 2.0


@dataclass(frozen=True, slots=True)
class Idempotency:
    key: str
    digest: str
    """Of the request, to tell a repeat from a different one under the same key."""


class Transitions:
    """`trigger`, where given, is the lease of the attempt whose child the flow becomes."""

    def __init__(self, connection: Connection, outputs: Outputs) -> None:
        self._connection = connection
        self._outputs = outputs

    def submitted_before(self, idempotency: Idempotency) -> FlowRecord | None:
        with self._connection.confirmed() as client:
            flow_id = client.get(keys.IDEMPOTENCY(idempotency.key))
        try:
            flow = read_flow(self._connection, flow_id) if flow_id else None
        except NotFound:
            return None
        if flow and flow.digest != idempotency.digest:
            raise _refusal("other_body", flow.id, flow.queue)
        return flow

    def submit(
        self, queue: Queue, flow: Flow, origin: Origin, idempotency: Idempotency | None, trigger: str | None
    ) -> FlowView:
        flow_id = "f_" + base64.b32encode(secrets.token_bytes(10)).decode().lower()
        info = FlowInfo(
            organization=queue.organization, name=flow.name, origin=origin, webhooks=flow.webhooks
        )
        hooks = flow.webhooks and {
            "succeeded": bool(flow.webhooks.on_complete),
            "failed": bool(flow.webhooks.on_failure),
        }
        reply = self._run_staged(
            "submit",
            Layout(flow.tasks, [new_record(task) for task in flow.tasks], Extent()),
            id=flow_id,
            queue=queue.id,
            organization=queue.organization,
            info=info.model_dump_json(exclude_defaults=True),
            warnings=encode(flow.warnings),
            fail_fast=flow.fail_fast or None,
            max_concurrent=flow.max_concurrent,
            hooks=hooks,
            definitions={digest: encode(each) for digest, each in flow.definitions.items()},
            idempotency=idempotency and idempotency.key,
            digest=idempotency and idempotency.digest,
            trigger=trigger,
        )
        self._accept(reply, flow_id, queue.id, PATIENCE_SECS)
        record = FlowRecord.model_validate(reply["flow"])
        if record.id != flow_id:
            return Flows(self._connection).get(record.id)
        return flow_view(record, info, flow.warnings)

    def retry(
        self,
        flow: FlowRecord,
        tasks: Sequence[Task],
        records: Sequence[TaskRecord],
        trigger: str | None,
    ) -> None:
        reply = self._run_staged(
            "retry",
            Layout(tasks, records, Extent()),
            flow=flow.id,
            run=flow.run,
            request=secrets.token_hex(8),
            succeeded=sum(record.phase in SUCCEEDED for record in records),
            trigger=trigger,
        )
        self._accept(reply, flow.id, flow.queue, PATIENCE_SECS)

    def adopt(self, flow: FlowRecord, trigger: str) -> None:
        self._accept(self._connection.run("adopt", flow=flow.id, trigger=trigger), flow.id, flow.queue)

    def cancel(self, flow_id: str) -> None:
        self._accept(self._connection.run("cancel", flow=flow_id), flow_id, "")

    def ack(
        self, flow_id: str, task_id: str, result: Result, *, code: str | None, attempt: int | None
    ) -> None:
        stowed = self._outputs.stow_result(flow_id, result)
        request = secrets.token_hex(8)
        deadline = time.monotonic() + ACK_PATIENCE_SECS
        while True:
            reply = self._connection.run(
                "ack", flow=flow_id, task=task_id, result=stowed, code=code, attempt=attempt, request=request
            )
            refused = reply.get("refused")
            if refused != "too_soon" or time.monotonic() > deadline:
                break
            time.sleep(0.02)
        if refused == "no_task":
            raise NotFound("task", task_id)
        if refused in ("too_soon", "not_waiting"):
            raise Conflict(
                "invalid_state_transition",
                f"Task {task_id!r} is {reply['phase']}, and does not wait for this ack.",
            )
        self._accept(reply, flow_id, "", PATIENCE_SECS)

    def _run_staged(self, script: str, layout: Layout, /, **args: object) -> JsonObject:
        """Stages a graph, and runs the script that takes it."""
        draft = f"draft-{secrets.token_hex(8)}"

        def stage(chunk: object) -> None:
            self._connection.run("stage", draft=draft, chunk=chunk)

        try:
            graph = layout.write(stage)
            return self._connection.run(
                script, graph={**graph, "draft": draft} if graph["staged"] else graph, **args
            )
        except StorageFull:
            # Left to expire, the draft would keep Redis full for minutes.
            self._connection.run("discard_draft", draft=draft)
            raise

    def _accept(self, reply: JsonObject, flow_id: str, queue_id: str, patience: float | None = None) -> None:
        if "refused" in reply:
            raise _refusal(reply["refused"], flow_id, queue_id)
        finish_batches(self._connection, reply, patience)


def _refusal(reason: str, flow_id: str, queue_id: str) -> SkirretError:
    return {
        "no_flow": NotFound("flow", flow_id),
        "no_queue": NotFound("queue", queue_id),
        "queue_full": QueueFull(
            "flow_limit_exceeded",
            f"Queue {queue_id!r} has as many unfinished flows as its max_pending_flows allows.",
        ),
        "other_body": Conflict(
            "idempotency_conflict", "This Idempotency-Key was used before with another body."
        ),
        "draft_lost": Unavailable(
            "store_unavailable", "Redis lost a part of the flow while it was being stored."
        ),
        "stale": Conflict("stale_attempt", "The attempt is over."),
        "running": Conflict("invalid_state_transition", f"Flow {flow_id} is still running."),
        "artifacts_expired": Conflict(
            "artifacts_expired",
            f"The artifacts of flow {flow_id} have expired, so it cannot go on. Submit it anew.",
        ),
        "wrong_code": Forbidden("invalid_approval_code", "The approval code is missing or wrong."),
    }[reason]

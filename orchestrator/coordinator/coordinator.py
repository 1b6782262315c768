"""What users and triggers ask of flows."""

import hashlib
import json
import logging
import time
from collections.abc import Mapping, Sequence

from orchestrator.coordinator.rerun import plan_rerun
from orchestrator.errors import Conflict, NotFound, SkirretError, StorageFull, Unavailable
from orchestrator.formats.compile import CompileContext, compile_flow
from orchestrator.model.ack import Ack
from orchestrator.model.base import Json
from orchestrator.model.flow import Flow, Origin
from orchestrator.model.queue import DEFAULT_ORGANIZATION, DEFAULT_QUEUE, NewQueue, Queue
from orchestrator.model.times import from_millis
from orchestrator.model.views import FlowView
from orchestrator.settings import Settings
from orchestrator.store import Store
from orchestrator.store.installation import check_server
from orchestrator.store.records import read_flow
from orchestrator.store.transitions import Idempotency
from orchestrator.tools.fractal.parts import start_of

log = logging.getLogger(__name__)

# Storing a flow checks its idempotency key. Only a larger document is worth a check before it is compiled.
SMALL_DOCUMENT_BYTES = 64 * 1024


class Coordinator:
    """Keeps no state of its own: any number may run, in the API, in workers and beside the tick."""

    def __init__(self, settings: Settings, store: Store | None = None) -> None:
        self.settings = settings
        self.store = store or Store(settings)

    def open(self) -> None:
        """Waits for Redis, and checks that it is fit to hold flows."""
        pause, complained = 0.02, False
        while True:
            try:
                check_server(self.store.connection)
                log.debug("Opened installation %s", self.store.installation.id)
                for queue in (*self.settings.queues, NewQueue(id=DEFAULT_QUEUE)):
                    self.store.queues.ensure(queue)
                return
            except (Unavailable, StorageFull) as error:
                if error.code == "store_refused":
                    raise
                if pause >= 1 and not complained:
                    complained = True
                    log.warning("%s Waiting for it.", error.message)
            time.sleep(pause)
            pause = min(pause * 1.5, 1)

    def queue(self, queue_id: str) -> Queue:
        if self.settings.ad_hoc:
            return self.store.queues.ensure(NewQueue(id=queue_id))
        return self.store.queues.get(queue_id)

    def context(
        self, queue: Queue | None, origin: Origin, inherited: Mapping[str, Json] | None = None
    ) -> CompileContext:
        return CompileContext(
            catalog=self.store.catalog,
            limits=self.settings,
            origin=origin,
            organization=queue.organization if queue else DEFAULT_ORGANIZATION,
            queue=queue.config if queue else None,
            ad_hoc=self.settings.ad_hoc,
            inherited=inherited or {},
        )

    def validate(self, source: Json, *, queue_id: str | None = None, origin: Origin | None = None) -> Flow:
        return compile_flow(
            source, self.context(self.queue(queue_id) if queue_id else None, origin or Origin())
        )

    def submit(
        self,
        queue: Queue | str,
        source: Json,
        *,
        origin: Origin | None = None,
        idempotency_key: str | None = None,
    ) -> FlowView:
        """`source` is a document in any format, as bytes or already read."""
        queue, origin = self.queue(queue) if isinstance(queue, str) else queue, origin or Origin()
        idempotency = None
        if idempotency_key is not None:
            idempotency = Idempotency(
                digest([queue.id, idempotency_key]), digest(source) + (origin.backend or "")
            )
        is_small = isinstance(source, bytes) and len(source) <= SMALL_DOCUMENT_BYTES
        if not is_small and (earlier := self._submitted_before(idempotency)):
            return earlier
        try:
            flow = compile_flow(source, self.context(queue, origin))
            self.declare_secrets(queue, flow)
            return self.store.transitions.submit(queue, flow, origin, idempotency, None)
        except SkirretError as error:
            # A repeat gets its flow even if the catalog has changed since, or Redis has filled up.
            if not isinstance(error, Unavailable) and (earlier := self._submitted_before(idempotency)):
                return earlier
            raise

    def _submitted_before(self, idempotency: Idempotency | None) -> FlowView | None:
        earlier = self.store.transitions.submitted_before(idempotency) if idempotency else None
        return self.store.flows.get(earlier.id) if earlier else None

    def declare_secrets(self, queue: Queue, flow: Flow) -> None:
        """On a private stack, an undeclared secret is the variable of its name."""
        if self.settings.ad_hoc and (missing := set(flow.secrets) - queue.config.secrets.keys()):
            self.store.queues.update(queue.id, {"secrets": {name: {"env": name} for name in missing}})

    def cancel(self, flow_id: str) -> None:
        self.store.transitions.cancel(flow_id)

    def retry(self, flow_id: str, rerun: Sequence[str] = (), *, trigger: str | None = None) -> FlowView:
        """Runs again what did not succeed, and the tasks in `rerun` with all that follows from them."""
        flow = read_flow(self.store.connection, flow_id)
        if flow.state == "running":
            raise Conflict("invalid_state_transition", f"Flow {flow_id} is still running.")
        if flow.state == "succeeded" and not rerun:
            raise Conflict(
                "invalid_state_transition",
                f"Flow {flow_id} succeeded. Name the tasks to run again with `from`.",
            )
        rows = list(self.store.tasks.rows(flow, range(1, flow.count + 1)))
        known, chosen = {task.id for task, _ in rows}, set(rerun)
        for task_id in rerun:
            if task_id not in known:
                raise NotFound("task", task_id)
        plan = plan_rerun(rows, [start_of(task) for task, _ in rows if task.id in chosen])
        self.store.transitions.retry(flow, plan.tasks, plan.records, trigger)
        return self.store.flows.get(flow_id)

    def ack(self, flow_id: str, task_id: str, ack: Ack, *, attempt: int | None = None) -> None:
        result = ack.result(from_millis(self.store.connection.now()))
        self.store.transitions.ack(flow_id, task_id, result, code=ack.code, attempt=attempt)


def digest(value: Json) -> str:
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:32]

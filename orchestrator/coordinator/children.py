"""The child flows of trigger tasks."""

from collections.abc import Mapping

from orchestrator.access.permissions import SUBMIT, require
from orchestrator.coordinator.coordinator import Coordinator, digest
from orchestrator.errors import InvalidInput
from orchestrator.formats.compile import compile_flow
from orchestrator.model.base import Json
from orchestrator.model.flow import Origin
from orchestrator.model.views import FlowView
from orchestrator.store.records import FlowRecord, TaskRecord, read_flow
from orchestrator.store.transitions import Idempotency


def submit_child(
    coordinator: Coordinator,
    parent: FlowView,
    trigger: TaskRecord,
    lease: str,
    *,
    queue_id: str,
    document: Json,
    inherited: Mapping[str, Json],
) -> FlowView:
    """A trigger has one child for as long as it asks for the same flow, however often it is attempted."""
    store, limit = coordinator.store, coordinator.settings.max_trigger_depth
    if parent.origin.depth >= limit:
        raise InvalidInput(
            "invalid_flow", f"Triggers may nest {limit} deep (max_trigger_depth), and no deeper."
        )
    queue = coordinator.queue(queue_id)
    require(store, parent.origin.submitter, SUBMIT, queue)

    identity = digest([parent.id, trigger.id, queue.id, digest(document), inherited])
    idempotency = Idempotency(f"child-{identity}", identity)
    if earlier := store.transitions.submitted_before(idempotency):
        return _take_up(coordinator, earlier, trigger, lease)

    origin = Origin(
        submitter=parent.origin.submitter,
        backend=parent.origin.backend,
        parent_flow_id=parent.id,
        parent_task_id=trigger.id,
        depth=parent.origin.depth + 1,
    )
    flow = compile_flow(document, coordinator.context(queue, origin, inherited))
    coordinator.declare_secrets(queue, flow)
    return store.transitions.submit(queue, flow, origin, idempotency, lease)


def _take_up(coordinator: Coordinator, child: FlowRecord, trigger: TaskRecord, lease: str) -> FlowView:
    store = coordinator.store
    by_earlier_attempt = child.parent is None or child.parent.key != trigger.key
    if by_earlier_attempt and child.ending:
        # A large child is cancelled in batches, and can be retried only after the last.
        store.transitions.cancel(child.id)
        child = read_flow(store.connection, child.id)
    if by_earlier_attempt and child.state != "running" and trigger.child != child.id:
        everything = [task.id for task in store.tasks.outlines(child.id)]
        return coordinator.retry(child.id, everything, trigger=lease)
    if by_earlier_attempt and child.state in ("failed", "cancelled"):
        return coordinator.retry(child.id, trigger=lease)
    store.transitions.adopt(child, lease)
    return store.flows.get(child.id)

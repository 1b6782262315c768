"""Queues."""

from pydantic import ConfigDict

from api.routing import ADMIN, ANY_KEY, Call, Routes, on_queue
from api.routing.guards import ADMIN_OF_QUEUE
from orchestrator.access.permissions import READ
from orchestrator.model.base import JsonObject, Model
from orchestrator.model.queue import NewQueue, Queue
from orchestrator.model.views import QueueLoad

routes = Routes("Queues")


class QueueChange(Model):
    model_config = ConfigDict(extra="forbid")

    config: JsonObject | None = None
    """Merged into the queue's config. A `null` resets its field."""
    paused: bool | None = None


@routes.post("/queues", ADMIN, status=201, invalid="invalid_queue_config", errors=[409])
def create_queue(call: Call, body: NewQueue) -> Queue:
    """Create a queue."""
    return call.store.queues.create(body)


@routes.get("/queues", ANY_KEY)
def list_queues(call: Call) -> list[Queue]:
    """List the queues that the key may read."""
    return call.queues(READ)


@routes.get("/queues/{queue_id}", on_queue(READ))
def get_queue(queue: Queue) -> Queue:
    """Get a queue."""
    return queue


@routes.get("/queues/{queue_id}/load", on_queue(READ))
def get_queue_load(call: Call, queue: Queue) -> QueueLoad:
    """Count a queue's running and ready tasks, and its unfinished flows."""
    return call.store.queues.load(queue.id)


@routes.patch("/queues/{queue_id}", ADMIN_OF_QUEUE, invalid="invalid_queue_config")
def update_queue(call: Call, queue_id: str, body: QueueChange) -> Queue:
    """Change a queue's config, or pause it.

    The change acts at once on running flows.
    """
    return call.store.queues.update(queue_id, body.config, body.paused)


@routes.delete("/queues/{queue_id}", ADMIN_OF_QUEUE, errors=[409])
def delete_queue(call: Call, queue_id: str) -> None:
    """Delete a queue.

    A queue with unfinished flows is refused, and so is `default`.
    """
    call.store.queues.delete(queue_id)

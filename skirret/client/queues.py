"""`Client.queues`."""

from collections.abc import Mapping
from datetime import datetime

from skirret.client.resource import API, Json, JsonObject, Record, Resource
from skirret.client.transport import segment


class Queue(Record):
    id: str
    config: JsonObject
    organization: str
    paused: bool
    created_at: datetime
    updated_at: datetime


class QueueLoad(Record):
    running: int
    ready: int
    flows_running: int


def queue_path(queue_id: str) -> str:
    return f"{API}/queues/{segment(queue_id)}"


class Queues(Resource):
    def create(
        self, queue_id: str, config: Mapping[str, Json] | None = None, *, organization: str = "default"
    ) -> Queue:
        body = {"id": queue_id, "config": dict(config or {}), "organization": organization}
        return Queue.from_answer(self._transport.request("POST", f"{API}/queues", json=body))

    def get(self, queue_id: str) -> Queue:
        return Queue.from_answer(self._transport.request("GET", queue_path(queue_id)))

    def load(self, queue_id: str) -> QueueLoad:
        """How much work the queue has now."""
        return QueueLoad.from_answer(self._transport.request("GET", f"{queue_path(queue_id)}/load"))

    def update(self, queue_id: str, config: Mapping[str, Json]) -> Queue:
        """Merges `config` into the queue's; None resets a field. Running flows feel it at once."""
        return self._patch(queue_id, {"config": dict(config)})

    def pause(self, queue_id: str) -> Queue:
        return self._patch(queue_id, {"paused": True})

    def resume(self, queue_id: str) -> Queue:
        return self._patch(queue_id, {"paused": False})

    def delete(self, queue_id: str) -> None:
        self._transport.request("DELETE", queue_path(queue_id))

    def list(self) -> list[Queue]:
        return Queue.list_from_answer(self._transport.request("GET", f"{API}/queues"))

    def _patch(self, queue_id: str, change: JsonObject) -> Queue:
        return Queue.from_answer(self._transport.request("PATCH", queue_path(queue_id), json=change))

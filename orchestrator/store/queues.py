"""Queues: create, tune, pause and delete."""

import json
import secrets
from contextlib import suppress

from pydantic import ValidationError

from orchestrator.errors import Conflict, InvalidInput, NotFound
from orchestrator.formats.problems import problems_of
from orchestrator.model.base import JsonObject
from orchestrator.model.queue import DEFAULT_QUEUE, NewQueue, Queue, QueueConfig
from orchestrator.model.times import from_millis
from orchestrator.model.views import QueueLoad
from orchestrator.store import keys
from orchestrator.store.batches import finish_batches
from orchestrator.store.connection import Connection
from orchestrator.store.records import QueueRecord
from orchestrator.store.scripts import encode


def read_queue(connection: Connection, queue_id: str) -> tuple[QueueRecord, str]:
    """A queue's record and the text of its config."""
    state, config = connection.fields(keys.QUEUE(queue_id), ["state", "config"])
    record = QueueRecord.model_validate_json(state) if state else None
    if record is None or config is None or record.closing:
        raise NotFound("queue", queue_id)
    return record, config


class Queues:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def create(self, queue: NewQueue) -> Queue:
        reply = self._connection.run(
            "create_queue",
            id=queue.id,
            organization=queue.organization,
            request=secrets.token_hex(8),
            **_config_arguments(queue.config),
        )
        if "refused" in reply:
            raise Conflict("queue_already_exists", f"There already is a queue {queue.id!r}.")
        return self.get(queue.id)

    def ensure(self, queue: NewQueue) -> Queue:
        """Creates the queue unless there is one of that id, which is left as it is."""
        with suppress(NotFound):
            return self.get(queue.id)
        with suppress(Conflict):
            return self.create(queue)
        return self.get(queue.id)

    def get(self, queue_id: str) -> Queue:
        record, config = read_queue(self._connection, queue_id)
        return _view(record, config)

    def all(self) -> list[Queue]:
        with self._connection.redis() as client, client.pipeline(transaction=False) as together:
            for queue_id in sorted(client.smembers(keys.QUEUES())):
                together.hmget(keys.QUEUE(queue_id), "state", "config")
            rows = together.execute()
        records = ((QueueRecord.model_validate_json(state), config) for state, config in rows if state)
        return [_view(record, config) for record, config in records if not record.closing]

    def update(self, queue_id: str, config: JsonObject | None = None, paused: bool | None = None) -> Queue:
        """Merges `config` into the queue's; null resets a field."""
        while True:
            _, previous = read_queue(self._connection, queue_id)
            merged = _merge(json.loads(previous), config or {})
            reply = self._connection.run(
                "update_queue", id=queue_id, previous=previous, paused=paused, **_config_arguments(merged)
            )
            if "refused" not in reply:
                break
        # Even if it is the same pool: this may repeat a change that was cut short.
        if "pool" in (config or {}):
            self._reroute(queue_id)
        return self.get(queue_id)

    def delete(self, queue_id: str) -> None:
        """Its finished flows go with it."""
        if queue_id == DEFAULT_QUEUE:
            raise Conflict("queue_protected", f"The queue {DEFAULT_QUEUE!r} cannot be deleted.")
        refused = self._connection.run("close_queue", id=queue_id).get("refused")
        if refused == "no_queue":
            raise NotFound("queue", queue_id)
        if refused:
            raise Conflict(
                "queue_busy", f"Queue {queue_id!r} has running flows. Cancel them, or let them end."
            )
        while self._connection.run("expire_flows", queue=queue_id).get("more"):
            pass

    def load(self, queue_id: str) -> QueueLoad:
        record, _ = read_queue(self._connection, queue_id)
        with self._connection.redis() as client:
            depths = client.hgetall(keys.DEPTH())
            flows = client.zcard(keys.QUEUE_FLOWS("running", queue_id))
        ready = sum(int(depth) for lane, depth in depths.items() if lane.split("|")[1] == queue_id)
        return QueueLoad(queue_id=queue_id, running=record.running, ready=ready, flows_running=flows)

    def secret_variables(self) -> set[str]:
        """The variables that back any queue's secrets."""
        with self._connection.redis() as client:
            return {name for names in client.hvals(keys.SECRET_VARIABLES()) for name in json.loads(names)}

    def _reroute(self, queue_id: str) -> None:
        with self._connection.redis() as client:
            flow_ids = [id for id, _ in client.zscan_iter(keys.QUEUE_FLOWS("running", queue_id))]
        for flow_id in flow_ids:
            finish_batches(self._connection, self._connection.run("reroute", flow=flow_id))


def _view(record: QueueRecord, config: str) -> Queue:
    return Queue(
        id=record.id,
        config=QueueConfig.model_validate_json(config),
        organization=record.organization,
        paused=record.paused,
        created_at=from_millis(record.created),
        updated_at=from_millis(record.updated),
    )


def _config_arguments(config: QueueConfig) -> dict[str, str]:
    variables = [source.env for source in config.secrets.values() if source.env]
    return {"config": config.model_dump_json(exclude_none=True), "secret_variables": encode(variables)}


def _merge(current: JsonObject, change: JsonObject) -> QueueConfig:
    merged = {**current, **change}
    # A backoff is one choice and is replaced whole; these two are sets of separate entries.
    for name in ("secrets", "rate_limit"):
        if isinstance(change.get(name), dict):
            entries = {**current.get(name, {}), **change[name]}
            merged[name] = {key: value for key, value in entries.items() if value is not None}
    try:
        return QueueConfig.model_validate(
            {
                name: value
                for name, value in merged.items()
                if value is not None or name not in QueueConfig.model_fields
            }
        )
    except ValidationError as error:
        problems = problems_of(error, "config", QueueConfig)
        raise InvalidInput("invalid_queue_config", "; ".join(map(str, problems)), problems) from None

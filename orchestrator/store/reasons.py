"""Why a task is not running."""

from functools import cached_property

from orchestrator.model.flow import Task
from orchestrator.model.queue import QueueConfig
from orchestrator.model.times import from_millis, rfc3339
from orchestrator.store import keys
from orchestrator.store.connection import Connection
from orchestrator.store.fleet import Fleet
from orchestrator.store.records import SUCCEEDED, FlowRecord, QueueRecord, TaskRecord, find_tasks
from orchestrator.store.task_views import route_of

NAMED_DEPENDENCIES = 3


class Reasons:
    """For the tasks of one flow, at one moment."""

    def __init__(
        self, connection: Connection, fleet: Fleet, flow: FlowRecord, queue: QueueRecord, config: QueueConfig
    ) -> None:
        self._connection, self._fleet = connection, fleet
        self._flow, self._queue, self._config = flow, queue, config

    def of(self, task: Task, record: TaskRecord, *, by_name: bool) -> str | None:
        """Naming the dependencies costs a read of each, so lists only count them."""
        route = route_of(record, self._config)
        if record.phase == "pending":
            return self._dependencies(task, record, by_name)
        if record.phase == "delayed" and record.retry_at:
            return f"It failed, and is tried again at {rfc3339(from_millis(record.retry_at))}."
        if record.phase in ("ready", "resuming") and route not in self._served:
            return f"No worker serves the route {route}."
        if record.phase == "ready":
            return self._limit(record) or f"It waits for a free slot on the route {route}."
        return None

    def _dependencies(self, task: Task, record: TaskRecord, by_name: bool) -> str:
        count = record.blockers or 0
        if not task.depends_on or not count:
            return "It is about to be released."
        if by_name and len(task.depends_on) <= 1000:
            found = find_tasks(self._connection, self._flow, task.depends_on)
            if open_ids := [
                id for id in task.depends_on if id not in found or found[id].phase not in SUCCEEDED
            ]:
                more = len(open_ids) - NAMED_DEPENDENCIES
                names = ", ".join(open_ids[:NAMED_DEPENDENCIES]) + (f" and {more} more" if more > 0 else "")
                return f"It waits for its dependencies: {names}."
        return f"It waits for {count} of its dependencies."

    def _limit(self, record: TaskRecord) -> str | None:
        flow, queue, config = self._flow, self._queue, self._config
        if queue.paused:
            return f"The queue {queue.id} is paused."
        if queue.running >= config.concurrency:
            return f"The queue {queue.id} is at its concurrency limit of {config.concurrency}."
        if flow.max_concurrent and flow.seats >= flow.max_concurrent:
            return f"The flow is at its max_concurrent of {flow.max_concurrent}."
        if record.gate and self._seats.get(record.gate.name, 0) >= record.gate.limit:
            return f"The limit of {record.gate.limit} at once on {record.gate.name} is reached."
        if config.rate_limit and queue.tokens is not None and queue.tokens < 1:
            return f"The queue {queue.id} is at its rate limit of {config.rate_limit.per_second:g} a second."
        return None

    @cached_property
    def _served(self) -> set[str]:
        return {route for worker in self._fleet.workers() if not worker.draining for route in worker.routes}

    @cached_property
    def _seats(self) -> dict[str, int]:
        with self._connection.redis() as client:
            return {gate: int(count) for gate, count in client.hgetall(keys.SEATS()).items()}

"""The workers, the work that waits for them, and what has been counted."""

import json
from collections import Counter
from dataclasses import dataclass

from orchestrator.model.base import Model
from orchestrator.model.times import from_millis
from orchestrator.model.views import RouteView, WorkerView
from orchestrator.store import keys
from orchestrator.store.connection import Connection

# A worker beats every second or two.
SILENT_MS = 15_000
FORGOTTEN_MS = 3_600_000
# The oldest wait is looked for among this many flows of each lane: those whose turn is longest past.
SAMPLED_FLOWS = 50


class Heartbeat(Model):
    name: str
    host: str
    routes: list[str]
    slots: int
    draining: bool
    started: int
    seen: int = 0


@dataclass(frozen=True, slots=True)
class Counters:
    outcomes: dict[tuple[str, str], int]
    """Ended attempts, by kind of route (`shell`) and outcome (succeeded, skipped, failed, cancelled)."""
    lost_leases: int
    latency_buckets: list[tuple[float, int]]
    """From ready to claimed: each bound in seconds, the last infinite, with the count up to it."""
    latency_sum_secs: float


LATENCY_BOUNDS_MS = (5, 25, 100, 500, 2500, 10_000, 60_000, 600_000, "inf")


class Fleet:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def beat(self, worker: Heartbeat, *, leaving: bool = False) -> dict[str, str]:
        """Returns the worker's leases, each with the process that holds it."""
        reply = self._connection.run(
            "heartbeat", worker=worker.model_dump(), leaving=leaving, silent_ms=FORGOTTEN_MS
        )
        return dict(reply["processes"])

    def workers(self) -> list[WorkerView]:
        now = self._connection.now()
        with self._connection.redis() as client, client.pipeline(transaction=False) as together:
            beats = map(Heartbeat.model_validate_json, client.hvals(keys.WORKERS()))
            alive = sorted(
                (beat for beat in beats if now - beat.seen < SILENT_MS), key=lambda beat: beat.name
            )
            for beat in alive:
                together.scard(keys.WORKER_LEASES(beat.name))
            leases = together.execute()
        return [
            WorkerView(
                **beat.model_dump(exclude={"started", "seen"}),
                busy=busy,
                started_at=from_millis(beat.started),
                seen_at=from_millis(beat.seen),
            )
            for beat, busy in zip(alive, leases, strict=True)
        ]

    def routes(self) -> list[RouteView]:
        """Every route that has work or a worker."""
        now = self._connection.now()
        depths: Counter[str] = Counter()
        oldest: dict[str, int] = {}
        with self._connection.redis() as client:
            for lane, depth in client.hgetall(keys.DEPTH()).items():
                route = lane.partition("|")[0]
                depths[route] += int(depth)
                oldest[route] = min([oldest.get(route, now), *self._ready_times(lane)])
            for route in client.smembers(keys.ROUTES()):
                depths[route] += client.llen(keys.ERRANDS(route))
        workers = [worker for worker in self.workers() if not worker.draining]
        return [
            RouteView(
                route=route,
                depth=depths[route],
                oldest_wait_secs=(now - oldest.get(route, now)) / 1000,
                workers=sum(route in worker.routes for worker in workers),
                slots=sum(worker.slots for worker in workers if route in worker.routes),
            )
            for route in sorted({*+depths, *(route for worker in workers for route in worker.routes)})
        ]

    def seconds_since_tick(self) -> float | None:
        """None if no coordinator has ever run."""
        ticked = self._connection.fields(keys.META(), ["ticked"])[0]
        return None if ticked is None else (self._connection.now() - int(ticked)) / 1000

    def counters(self) -> Counters:
        with self._connection.redis() as client:
            counts = Counter({name: int(count) for name, count in client.hgetall(keys.COUNTERS()).items()})
        outcomes = {name: name.split("|") for name in counts if name.startswith("outcome|")}
        buckets: list[tuple[float, int]] = []
        for bound in LATENCY_BOUNDS_MS:
            buckets.append(
                (float(bound) / 1000, counts[f"latency|{bound}"] + (buckets[-1][1] if buckets else 0))
            )
        return Counters(
            outcomes={(route, outcome): counts[name] for name, (_, route, outcome) in outcomes.items()},
            lost_leases=counts["lost_leases"],
            latency_buckets=buckets,
            latency_sum_secs=counts["latency_ms"] / 1000,
        )

    def _ready_times(self, lane: str) -> list[int]:
        with self._connection.redis() as client, client.pipeline(transaction=False) as together:
            flow_ids = client.zrange(keys.LANE(lane), 0, SAMPLED_FLOWS - 1)
            for flow_id in flow_ids:
                together.lindex(keys.READY(flow_id, lane), 0)
            for flow_id, index in zip(flow_ids, together.execute(), strict=True):
                together.hget(keys.TASKS(flow_id), index or 0)
            records = [json.loads(text) for text in together.execute() if text]
        return [record["ready_at"] for record in records if "ready_at" in record]

"""What the tick does. Each sweep works in bounded scripts, for a bounded time; the next tick goes on."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, Protocol

from orchestrator.model.base import Model
from orchestrator.model.routes import TICK_QUEUE
from orchestrator.store import keys
from orchestrator.store.batches import finish_batches
from orchestrator.store.connection import Connection

Sweep = Literal["leases", "timers", "tickets", "schedules", "batches", "retention", "endings"]

SWEEP_SECS = 0.8
# A longer gap between two ticks counts as an outage of the store.
OUTAGE_MS = 3000
# After this long, a tick that has not ended is taken as lost.
TICK_PATIENCE_MS = 3000


class Ending(Model):
    """An attempt that ended away from its worker: by a timer, an ack, a cancel or a lost lease."""

    key: str
    worker: str
    outcome: Literal["succeeded", "skipped", "failed", "cancelled"]
    seconds: float
    error: str | None = None


class Alarm(Protocol):
    def __call__(self, seconds: float) -> None:
        """Sleeps that long, or until a timer is set that is earlier than all others."""


class Sweeps:
    def __init__(self, connection: Connection, lease_secs: float) -> None:
        self._connection = connection
        self._lease_ms = round(lease_secs * 1000)

    def begin_tick(self) -> list[Sweep]:
        """The sweeps that have work; none while another tick is under way."""
        reply = self._connection.run(
            "begin_tick",
            tick_queue=TICK_QUEUE,
            lease_ms=self._lease_ms,
            outage_ms=OUTAGE_MS,
            patience_ms=TICK_PATIENCE_MS,
        )
        return list(reply.get("due", ()))

    def replace_tickets(self) -> None:
        self._connection.run("dispatch")

    def end_tick(self) -> None:
        self._connection.run("dispatch", ends_tick=True)

    def expire_leases(self) -> None:
        self._repeat("expire_leases", outage_ms=OUTAGE_MS)

    def expire_flows(self) -> None:
        self._repeat("expire_flows")

    def fire_timers(self) -> float | None:
        """Returns the seconds until the next timer, if there is one."""
        reply = self._connection.run("fire_timers")
        finish_batches(self._connection, reply, SWEEP_SECS / 8)
        return reply["next_ms"] / 1000 if "next_ms" in reply else None

    def resume_batches(self) -> None:
        with self._connection.redis() as client:
            flow_ids = client.srandmember(keys.BATCHES(), 100)
        finish_batches(self._connection, {"unfinished": flow_ids}, SWEEP_SECS)

    def take_endings(self) -> list[Ending]:
        with self._connection.redis() as client:
            texts = client.rpop(keys.ENDINGS(), 2000) or []
        return [Ending.model_validate(json.loads(text)) for text in texts]

    @contextmanager
    def alarm(self) -> Iterator[Alarm]:
        with self._connection.redis() as client, client.pubsub() as channel:
            channel.subscribe(keys.ALARM())

            def sleep(seconds: float) -> None:
                if channel.get_message(timeout=seconds):
                    while channel.get_message(timeout=0):
                        pass

            yield sleep

    def _repeat(self, script: str, **args: object) -> None:
        deadline = time.monotonic() + SWEEP_SECS
        while self._connection.run(script, **args).get("more") and time.monotonic() < deadline:
            pass

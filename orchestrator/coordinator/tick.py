"""The tick: each second, beat fires a chord of the sweeps that have work, whose callback dispatches."""

import logging
import threading
from collections.abc import Callable
from typing import Any

from celery import Celery, beat, chord

from orchestrator.coordinator.announcer import Announcer
from orchestrator.coordinator.coordinator import Coordinator
from orchestrator.coordinator.schedules import fire_due
from orchestrator.errors import StorageFull, Unavailable
from orchestrator.model.routes import TICK_QUEUE
from orchestrator.store.sweeps import Sweep

log = logging.getLogger(__name__)

TICK_SECS = 1


class Tick:
    def __init__(self, app: Celery, coordinator: Coordinator) -> None:
        self._app = app
        self._sweeps = sweeps = coordinator.store.sweeps
        self._announcer = Announcer(app)
        self._announcing = threading.Lock()
        self._actions: dict[Sweep, Callable[[], object]] = {
            "leases": sweeps.expire_leases,
            "timers": sweeps.fire_timers,
            "tickets": sweeps.replace_tickets,
            "schedules": lambda: fire_due(coordinator),
            "batches": sweeps.resume_batches,
            "retention": sweeps.expire_flows,
            "endings": self._announce_endings,
        }

        @app.task(name="skirret.sweep", queue=TICK_QUEUE, send_events=False, shared=False)
        def sweep(name: Sweep) -> None:
            _unless_store_is_away(self._actions[name])

        @app.task(name="skirret.dispatch", queue=TICK_QUEUE, send_events=False, shared=False)
        def dispatch() -> None:
            _unless_store_is_away(sweeps.end_tick)

        self._sweep, self._dispatch = sweep, dispatch

    def run_beat(self) -> None:
        """Never returns."""
        fire = self._fire

        class Scheduler(beat.Scheduler):
            # The chord is published below, and only when there is something to sweep.
            producer: Any = None

            def setup_schedule(self) -> None:
                self.add(name="tick", task="skirret.sweep", schedule=TICK_SECS)

            def adjust(self, n: float, drift: float = 0) -> float:
                # Beat would wake 10 ms early and spin until the tick is due, which takes 1% of a core.
                return n

            def apply_entry(self, entry: object, producer: object = None) -> None:
                try:
                    _unless_store_is_away(fire)
                except Exception:
                    log.exception("The tick failed.")

        beat.Service(self._app, max_interval=TICK_SECS, scheduler_cls=Scheduler).start()

    def _fire(self) -> None:
        due = self._sweeps.begin_tick()
        if not due:
            return
        try:
            header = [self._sweep.si(name).set(retry=False) for name in due]
            chord(header, self._dispatch.si(), app=self._app).apply_async(retry=False)
        except Exception as error:
            # A full Redis takes no messages, and retention is what would make room.
            log.warning("Could not publish the tick, so it runs in place: %s", error)
            for name in due:
                self._sweep(name)
            self._dispatch()

    def _announce_endings(self) -> None:
        with self._announcing:
            for ending in self._sweeps.take_endings():
                self._announcer.ended(ending)
            self._announcer.flush()


def _unless_store_is_away(action: Callable[[], object]) -> None:
    try:
        action()
    except (Unavailable, StorageFull) as error:
        log.warning("%s", error.message)

"""Tells the requests that wait for flows when those end, from one subscription for the whole process."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from orchestrator.errors import SkirretError
from orchestrator.store import Store

RESUBSCRIBE_SECS = 0.5


class Endings:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._alarms: dict[str, set[threading.Event]] = {}
        self._listening = False

    @contextmanager
    def alarm(self, flow_id: str) -> Iterator[threading.Event]:
        """Set whenever the flow may have ended. Read the flow only after this is entered."""
        alarm = threading.Event()
        with self._lock:
            self._alarms.setdefault(flow_id, set()).add(alarm)
            if not self._listening:
                threading.Thread(target=self._listen, name="endings", daemon=True).start()
                self._listening = True
        try:
            yield alarm
        finally:
            with self._lock:
                self._alarms[flow_id].remove(alarm)
                if not self._alarms[flow_id]:
                    del self._alarms[flow_id]

    def ring(self, flow_id: str | None = None) -> None:
        """With no `flow_id`, every alarm."""
        with self._lock:
            for alarms in self._alarms.values() if flow_id is None else [self._alarms.get(flow_id, set())]:
                for alarm in alarms:
                    alarm.set()

    def _listen(self) -> None:
        while True:
            with suppress(SkirretError, RuntimeError):
                for flow_id in self._store.flows.endings():
                    self.ring(flow_id)
            # Redis is away. Those who wait find that out for themselves, and the next one listens again.
            self.ring()
            time.sleep(RESUBSCRIBE_SECS)
            with self._lock:
                if not self._alarms:
                    self._listening = False
                    return

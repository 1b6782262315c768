"""The threads that look after a slot's work while its main thread does it."""

import logging
import signal
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from orchestrator.coordinator.announcer import Announcer
from orchestrator.errors import StorageFull, Unavailable
from orchestrator.store.attempts import Attempts
from workers.hold import INTERRUPT, Hold
from workers.status import WorkerStatus
from workers.task_log import TaskLog

log = logging.getLogger(__name__)

# A renewal is also how a slot learns of a cancel.
RENEW_SECS = 0.5
PAUSE_SECS = 0.1


class Keeper:
    """Each duty has its own thread, so that a slow store cannot delay a deadline, nor a slow upload a renewal."""

    def __init__(
        self, attempts: Attempts, announcer: Announcer, status: WorkerStatus, lease_secs: float
    ) -> None:
        self._attempts, self._announcer, self._status = attempts, announcer, status
        self._lease_secs = lease_secs
        self._hold: Hold | None = None
        self._log: TaskLog | None = None
        self._put_off: deque[Callable[[], None]] = deque()
        self._wakers = [self._start(duty) for duty in (self._watch_deadlines, self._renew, self._flush)]
        signal.signal(INTERRUPT, self._on_interrupt)

    def keep(self, hold: Hold | None, task_log: TaskLog | None = None) -> None:
        self._hold, self._log = hold, task_log
        for waker in self._wakers:
            if not waker.is_set():
                waker.set()

    def put_off(self, chore: Callable[[], None]) -> None:
        """Until the next flush: chores cost less together, and the next attempt does not wait for them."""
        self._put_off.append(chore)

    def catch_up(self) -> None:
        with suppress(IndexError):
            while True:
                self._put_off.popleft()()
        self._announcer.flush()

    def _on_interrupt(self, number: int, frame: object) -> None:
        if self._hold:
            self._hold.on_interrupt()

    def _start(self, duty: Callable[[Hold | None], None]) -> threading.Event:
        waker = threading.Event()

        def loop() -> None:
            while True:
                if self._hold is None:
                    waker.wait()
                time.sleep(PAUSE_SECS)
                waker.clear()
                try:
                    duty(self._hold)
                except (Unavailable, StorageFull):
                    continue
                except Exception:
                    log.exception("A slot's keeper failed.")

        threading.Thread(target=loop, name=duty.__name__, daemon=True).start()
        return waker

    def _watch_deadlines(self, hold: Hold | None) -> None:
        if hold:
            hold.notice_deadlines()
            if self._status.handing_back:
                hold.stop("shutdown")

    def _renew(self, hold: Hold | None) -> None:
        now = time.monotonic()
        if hold and now - hold.renewed_at >= min(RENEW_SECS, self._lease_secs / 6):
            renewal = self._attempts.renew(hold.token, round(self._lease_secs * 1000))
            hold.extend(now, renewal.seconds_left)
            if renewal.stop:
                hold.stop(renewal.stop)

    def _flush(self, hold: Hold | None) -> None:
        task_log = self._log
        if hold and task_log and hold is self._hold:
            task_log.flush(hold.token)
        self.catch_up()

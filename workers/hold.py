"""A slot's hold on the work it claimed: how long it may go on, and why it must stop."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, TypeVar

from orchestrator.errors import Unavailable
from workers.executors.interface import Stopped

Cause = Literal["cancelled", "timeout", "lease", "shutdown"]
T = TypeVar("T")

INTERRUPT = signal.SIGUSR2


class Hold:
    """The slot's main thread does the work; the keeper's threads extend and stop the hold."""

    def __init__(self, token: str, lease_secs: float, asked_at: float) -> None:
        self.token = token
        self.cause: Cause | None = None
        self.timeout_at = math.inf
        self.renewed_at = asked_at
        # The work must have ended before the store gives it to another.
        self._margin = min(2.0, lease_secs / 5)
        self._lease_end = asked_at + lease_secs
        self._armed = False

    @property
    def kill_deadline(self) -> float:
        """When the warden steps in, should this process be frozen."""
        return self._lease_end - self._margin / 2

    def extend(self, asked_at: float, seconds_left: float) -> None:
        """Counted from the asking, so that a slow reply errs on the safe side."""
        self.renewed_at = asked_at
        self._lease_end = asked_at + seconds_left

    def has_lapsed(self) -> bool:
        return time.monotonic() >= self._lease_end - self._margin

    def notice_deadlines(self) -> None:
        if self.has_lapsed():
            self.stop("lease")
        elif time.monotonic() >= self.timeout_at:
            self.stop("timeout")

    def stop(self, cause: Cause) -> None:
        self.cause = self.cause or cause
        if self._armed:
            signal.pthread_kill(threading.main_thread().ident or 0, INTERRUPT)

    def stopped(self) -> Stopped:
        return Stopped(self.cause or "cancelled")

    def check(self) -> None:
        self.notice_deadlines()
        if self.cause:
            raise self.stopped()

    def on_interrupt(self) -> None:
        """Runs in the main thread, as its signal handler. It raises once, so that cleaning up is not cut short."""
        if self._armed and self.cause:
            self._armed = False
            raise self.stopped()

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        was_armed, self._armed = self._armed, True
        try:
            self.on_interrupt()
            yield
        finally:
            self._armed = self._armed and was_armed

    def patiently(self, step: Callable[[], T]) -> T:
        """Rides out an outage of the store for as long as the lease lasts."""
        while True:
            try:
                return step()
            except Unavailable as error:
                if error.code != "store_unavailable":
                    raise
            self.check()
            time.sleep(0.2)

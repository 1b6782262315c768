"""Keeps the store and the parts running. It has one thread, which makes it safe to fork."""

import contextlib
import logging
import math
import os
import select
import signal
import time
from collections.abc import Callable, Sequence

from orchestrator.errors import InvalidInput
from skirret.commands.exits import Exit
from skirret.stack.part import STOP_SIGNALS, Part
from skirret.stack.store import EmbeddedStore

log = logging.getLogger(__name__)


class Supervisor:
    def __init__(self, store: EmbeddedStore | None, lifeline: int | None = None) -> None:
        """If `lifeline` becomes readable, that counts as a request to stop."""
        self.parts: dict[str, Part] = {}
        self.stop_requests = 0
        self._store = store
        self._lifeline = lifeline
        self._restarting = True
        self._wakeup, alarm = os.pipe()
        self._descriptors = [self._wakeup, alarm, *([] if lifeline is None else [lifeline])]
        os.set_blocking(alarm, False)
        signal.set_wakeup_fd(alarm, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        for signum in STOP_SIGNALS:
            # Under `nohup`, a hang-up stays ignored.
            if signum != signal.SIGHUP or signal.getsignal(signum) != signal.SIG_IGN:
                signal.signal(signum, self._request_stop)

    def add(self, name: str, main: Callable[[], None]) -> None:
        self.parts[name] = Part(name, main)
        self.parts[name].start(self._descriptors)

    def watch(self, done: Callable[[], object], *, timeout: float = math.inf, interval: float = 3600) -> None:
        """Restarts what dies until `done()`, which is asked after each signal and each `interval`."""
        deadline = time.monotonic() + timeout
        while True:
            self._reap()
            if done() or (now := time.monotonic()) >= deadline:
                return
            wake_at = min(deadline, now + interval)
            for part in self.parts.values():
                if part.pid is None and self._restarting:
                    if part.start_at <= now:
                        part.start(self._descriptors)
                    else:
                        wake_at = min(wake_at, part.start_at)
            self._sleep(wake_at - now)

    def stop(self, names: Sequence[str], *, grace: float = math.inf) -> None:
        """Asks those parts to end, and waits. Each new request to stop is passed on; the second kills."""
        self._restarting = False
        parts = [self.parts[name] for name in names if name in self.parts]
        for _ in range(2):
            requests = self.stop_requests
            for part in parts:
                part.signal(signal.SIGTERM)
            self.watch(lambda: self._ended(parts) or self.stop_requests > requests, timeout=grace)  # noqa: B023
            if self.stop_requests == requests:
                break
        self.kill(names)

    def kill(self, names: Sequence[str]) -> None:
        self._restarting = False
        parts = [self.parts[name] for name in names if name in self.parts]
        for part in parts:
            part.signal(signal.SIGKILL)
        self.watch(lambda: self._ended(parts))

    @staticmethod
    def _ended(parts: Sequence[Part]) -> bool:
        return all(part.pid is None for part in parts)

    def _request_stop(self, *_: object) -> None:
        self.stop_requests += 1

    def _sleep(self, seconds: float) -> None:
        watched = [self._wakeup] if self._lifeline is None else [self._wakeup, self._lifeline]
        readable, _, _ = select.select(watched, [], [], seconds)
        if self._wakeup in readable:
            os.read(self._wakeup, 4096)
        if self._lifeline in readable:
            self._lifeline = None
            self._request_stop()

    def _reap(self) -> None:
        with contextlib.suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                self._bury(ended[0], os.waitstatus_to_exitcode(ended[1]))

    def _bury(self, pid: int, status: int) -> None:
        cause = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        if self._store and self._store.process and pid == self._store.process.pid:
            log.warning("The store %s; starting it again.", cause)
            self._store.process.returncode = status
            self._store.start()
            self._store.wait_until_ready()
        for part in self.parts.values():
            if part.pid == pid:
                part.ended()
                # Starting it again would not mend its settings.
                if self._restarting and status == Exit.BAD_INPUT and not part.has_run:
                    raise InvalidInput("invalid_settings", f"The {part.name} cannot start.")
                if self._restarting:
                    log.warning("The %s %s; starting it again.", part.name, cause)

"""One supervised process, forked from the supervisor so that the server's modules are imported only once."""

import contextlib
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NoReturn

from skirret.commands.exits import reporting_errors
from skirret.stack.lifetime import end_with_parent

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_STEADY_SECS = 30
_LONGEST_PAUSE_SECS = 15


@dataclass
class Part:
    name: str
    main: Callable[[], None]
    pid: int | None = None
    start_at: float = 0
    _started_at: float = 0
    _quick_deaths: int = 0
    has_run: bool = False
    """Whether any of its lives has been a long one."""

    def start(self, foreign_descriptors: Iterable[int]) -> None:
        supervisor = os.getpid()
        sys.stdout.flush()
        # Until the child has its own handlers, a signal would run the supervisor's.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        self.pid, self._started_at = os.fork(), time.monotonic()
        if self.pid:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            return

        def detached() -> None:
            # In a session of its own, it hears Ctrl-C only from the supervisor, and in the right order.
            os.setsid()
            end_with_parent(supervisor, signal.SIGKILL)
            signal.set_wakeup_fd(-1)
            for signum in (*STOP_SIGNALS, signal.SIGCHLD):
                signal.signal(signum, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            for descriptor in foreign_descriptors:
                os.close(descriptor)
            self.main()

        run_forked(detached)

    def signal(self, signum: signal.Signals) -> None:
        if self.pid:
            os.kill(self.pid, signum)

    def ended(self) -> None:
        """Ends the processes that it left, and sets its next start: later, if it keeps dying."""
        if self.pid:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
        now = time.monotonic()
        self._quick_deaths = self._quick_deaths + 1 if now - self._started_at < _STEADY_SECS else 0
        self.has_run |= not self._quick_deaths
        self.pid = None
        self.start_at = now + min(0.1 * 2 ** min(self._quick_deaths, 10), _LONGEST_PAUSE_SECS)


def run_forked(main: Callable[[], None]) -> NoReturn:
    """The whole life of a forked child, which must never unwind into its parent's code."""
    status = 1
    try:
        with reporting_errors():
            main()
        status = 0
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except BaseException:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)

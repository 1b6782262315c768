"""The worker's steward: a process that says the worker is alive, and clears up after slots that died.

It is a process of its own so that it also does so when the worker itself is killed, or is busy draining.
"""

import logging
import os
import shutil
import signal
import threading
import time
from contextlib import suppress

from orchestrator.errors import SkirretError, StorageFull, Unavailable
from orchestrator.model.executors.registry import built_in_executors
from orchestrator.settings import Settings
from orchestrator.store import Store
from orchestrator.store.fleet import Heartbeat
from workers.executors.interface import Host
from workers.files import WorkerFiles
from workers.loading import Executors
from workers.scratch import scratch_root
from workers.status import WorkerStatus
from workers.warden import kill_marked

log = logging.getLogger(__name__)

PAUSE_SECS = 0.2
BEAT_SECS = 1.0
TIDY_FILES_SECS = 3.0
TIDY_EXECUTORS_SECS = 60.0


class Steward:
    def __init__(self, settings: Settings, status: WorkerStatus) -> None:
        self._settings, self._status = settings, status
        self._store = Store(settings)
        self._executors = Executors()
        self._born, self._started = time.monotonic(), 0
        self._lost_a_slot = threading.Event()
        self._pid = 0
        self._dismissed = False

    def ensure_running(self) -> None:
        """Called by the worker's main process, now and then."""
        with suppress(ChildProcessError):
            if self._pid and os.waitpid(self._pid, os.WNOHANG) == (0, 0):
                return
        parent = os.getpid()
        self._pid = os.fork()
        if self._pid == 0:
            try:
                self._run(parent)
            except Exception:
                log.exception("The worker's steward failed.")
            finally:
                os._exit(0)

    def dismiss(self) -> None:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(self._pid, signal.SIGUSR1)
            os.waitpid(self._pid, 0)

    def _run(self, parent: int) -> None:
        signal.signal(signal.SIGUSR1, lambda *_: setattr(self, "_dismissed", True))
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.SIG_IGN)
        threading.Thread(target=self._tidy_for_ever, daemon=True).start()
        next_beat = 0.0
        while os.getppid() == parent and not self._dismissed:
            if time.monotonic() >= next_beat:
                next_beat = time.monotonic() + BEAT_SECS
                self._beat(leaving=False)
            time.sleep(PAUSE_SECS)
        if not self._dismissed:
            # The slots die with the main process, but not in the same instant.
            time.sleep(PAUSE_SECS)
        if self._beat(leaving=True):
            self._tidy(executors=True)

    def _beat(self, *, leaving: bool) -> bool:
        """Returns whether it gave any lease back."""
        status = self._status
        try:
            heartbeat = Heartbeat(
                name=status.name,
                host=status.host,
                routes=status.routes,
                slots=status.slots,
                draining=status.draining,
                started=self._start_time(),
            )
            leases = self._store.fleet.beat(heartbeat, leaving=leaving)
            lost = [token for token, process in leases.items() if not status.is_alive(process)]
            if lost:
                # Their wardens kill the commands first, unless they were killed too.
                time.sleep(PAUSE_SECS)
                log.warning(
                    "Giving back %d leases of slots that died.", len(lost), extra={"worker": status.name}
                )
                for token in lost:
                    kill_marked(lease=token)
                    self._store.attempts.give_back(
                        token, f"The worker {status.name} was lost: its process died."
                    )
                self._lost_a_slot.set()
        except (Unavailable, StorageFull):
            return False
        return bool(lost)

    def _start_time(self) -> int:
        """When the worker started, by the store's clock, which may not have been there to ask at the time."""
        if not self._started:
            self._started = self._store.connection.now() - round((time.monotonic() - self._born) * 1000)
        return self._started

    def _tidy_for_ever(self) -> None:
        # Not at once: it would compete with the worker's start.
        due = time.monotonic()
        pause = 1.5
        while True:
            lost = self._lost_a_slot.wait(pause)
            self._lost_a_slot.clear()
            # A worker that died elsewhere on this host may leave leases that take a while to run out.
            executors = lost or time.monotonic() >= due
            if executors:
                due = time.monotonic() + min(TIDY_EXECUTORS_SECS, max(self._settings.lease_secs, 5))
            self._tidy(executors=executors)
            pause = TIDY_FILES_SECS

    def _tidy(self, *, executors: bool) -> None:
        try:
            host = Host(self._settings, self._store.installation.id)
            WorkerFiles(self._settings, self._store).tidy()
            for folder in scratch_root(host).glob("*"):
                if not self._store.attempts.is_held(folder.name):
                    shutil.rmtree(folder, ignore_errors=True)
            served = {route.split(".")[1] for route in self._status.routes} | {"container"}
            for name in sorted(served.intersection(built_in_executors())) if executors else ():
                self._executors.get(name).tidy(host, self._store.attempts.is_held)
        except SkirretError as error:
            log.debug("Could not tidy up: %s", error)
        except Exception:
            log.exception("Could not tidy up.")

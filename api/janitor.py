"""The API's housekeeping of the file store, which it alone is sure to reach."""

import logging
import threading
import time

from orchestrator.coordinator import Coordinator
from orchestrator.errors import SkirretError, StorageFull, Unavailable
from orchestrator.files.retention import empty_trash, sweep_strays
from orchestrator.files.store import FileStore

log = logging.getLogger(__name__)

ROUND_SECS = 1
DISK_SWEEP_SECS = 5
S3_SWEEP_SECS = 300
# A sweep looks at every flow that has files, so a large store is swept less often.
REST_PER_SWEEP_SEC = 200


class Janitor(threading.Thread):
    def __init__(self, coordinator: Coordinator) -> None:
        super().__init__(name="janitor", daemon=True)
        self._store = coordinator.store
        self._files = FileStore(coordinator.settings)
        self._stopping = threading.Event()
        self._next_sweep = 0.0
        self._last_trouble = ""

    def mark(self) -> None:
        self._files.mark(self._store.installation.id)

    def stop(self) -> None:
        self._stopping.set()
        self.join()

    def run(self) -> None:
        while not self._stopping.wait(ROUND_SECS):
            try:
                self._round()
                self._last_trouble = ""
            except SkirretError as error:
                if error.message != self._last_trouble:
                    log.warning("Cannot tidy the file store: %s", error.message)
                self._last_trouble = error.message
            except Exception:
                log.exception("Cannot tidy the file store")

    def _round(self) -> None:
        while empty_trash(self._files, self._store) and not self._stopping.is_set():
            pass
        started = time.monotonic()
        if started < self._next_sweep:
            return
        least_rest = DISK_SWEEP_SECS if self._files.directory else S3_SWEEP_SECS
        self._next_sweep = started + least_rest
        sweep_strays(self._files, self._store)
        self.mark()
        self._next_sweep = started + max(least_rest, REST_PER_SWEEP_SEC * (time.monotonic() - started))


def start(coordinator: Coordinator) -> Janitor:
    """Marks the file store and keeps it tidy. A store that is away or full is tried again later."""
    janitor = Janitor(coordinator)
    try:
        janitor.mark()
    except (Unavailable, StorageFull) as error:
        log.warning("Cannot mark the file store yet: %s", error.message)
    janitor.start()
    return janitor

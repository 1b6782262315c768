"""Who a worker is, and what its processes must know of each other."""

import fcntl
import itertools
import mmap
import os
import secrets
import socket
from collections.abc import Sequence
from pathlib import Path

from workers.warden import is_zombie


class WorkerStatus:
    """Made before the worker forks, so its main process, its slots and its steward share one."""

    def __init__(self, data_dir: Path, routes: Sequence[str], slots: int) -> None:
        self.host = socket.gethostname()
        self.name = f"worker-{_lasting_id(data_dir / 'workers')}@{self.host}"
        self.routes = list(routes)
        self._run = secrets.token_hex(4)
        self._shared = memoryview(mmap.mmap(-1, 8)).cast("i")
        self.slots = slots

    @property
    def slots(self) -> int:
        return self._shared[0]

    @slots.setter
    def slots(self, count: int) -> None:
        self._shared[0] = count

    def count_stop_signal(self) -> None:
        self._shared[1] += 1

    @property
    def draining(self) -> bool:
        return self._shared[1] >= 1

    @property
    def handing_back(self) -> bool:
        return self._shared[1] >= 2

    def this_process(self) -> str:
        return f"{self._run}:{os.getpid()}"

    def is_alive(self, process: str) -> bool:
        run, _, pid = process.partition(":")
        if run != self._run:
            return False
        try:
            os.kill(int(pid), 0)
        except OSError:
            return False
        return not is_zombie(int(pid))


def _lasting_id(folder: Path) -> str:
    """The id of the first seat in `folder` that no running worker holds.

    A restarted worker so gets its old name, and knows that whatever is leased under it is its own to give back.
    """
    folder.mkdir(parents=True, exist_ok=True)
    for number in itertools.count(1):
        # Left open on purpose: the lock lasts until the worker and all that it forked are gone.
        seat = os.open(folder / f"{number}.lock", os.O_RDWR | os.O_CREAT, 0o600)
        try:
            fcntl.flock(seat, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(seat)
            continue
        if not os.pread(seat, 8, 0):
            os.write(seat, secrets.token_hex(4).encode())
        return os.pread(seat, 8, 0).decode()
    raise AssertionError

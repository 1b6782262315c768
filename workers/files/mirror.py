"""A worker's copy of one flow's artifacts, shared by the flow's attempts on that host."""

import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from orchestrator.errors import InvalidInput
from orchestrator.files.disk_folder import DiskFolder
from orchestrator.files.folder import Folder
from orchestrator.files.staging import disk_errors, remove_tree
from workers.files.checkout import is_empty, make_directory, screen
from workers.files.ledger import Ledger
from workers.files.transfer import Transfer


class Mirror:
    """`origin` is a function, so that a flow with no artifacts never reaches for the network."""

    def __init__(self, home: Path) -> None:
        self.path = home / "artifacts"
        self._home = home
        self._refusal: InvalidInput | None = None

    def pull(self, origin: Callable[[], Folder], revision: int) -> None:
        if revision == 0:
            make_directory(self.path)
            return
        with disk_errors(self._home), self._lock():
            ledger = self._load()
            make_directory(self.path)
            if ledger.revision < revision:
                with self._transfer(ledger, origin()) as transfer:
                    transfer.pull()
                    ledger.revision = revision

    def push(self, origin: Callable[[], Folder], max_bytes: int) -> None:
        if is_empty(self.path) and not self._ledger_path.exists():
            return
        with disk_errors(self._home), self._lock():
            ledger = Ledger.load(self._ledger_path)
            entries, refusal = screen(self._folder, max_bytes)
            # Kept, since a push that is tried again finds the offenders gone.
            self._refusal = self._refusal or refusal
            if len(entries) != len(ledger.entries) or any(map(ledger.is_changed, entries)):
                with self._transfer(ledger, origin()) as transfer:
                    transfer.push(entries)
        if self._refusal:
            raise self._refusal

    def discard_if(self, has_ended: Callable[[], bool]) -> None:
        # Asked twice: once to leave running flows unlocked, and once in case of a retry meanwhile.
        if not has_ended():
            return
        with disk_errors(self._home), suppress(BlockingIOError), self._lock(wait=False):
            if not has_ended():
                return
            # The ledger goes first, or a cancelled attempt's late push would take the files for deleted.
            self._ledger_path.unlink(missing_ok=True)
            remove_tree(self._home)

    @property
    def _folder(self) -> DiskFolder:
        return DiskFolder(self.path, self._home / "staging", durable=False)

    @property
    def _ledger_path(self) -> Path:
        return self._home / "ledger"

    def _load(self) -> Ledger:
        return Ledger.load(self._ledger_path) if self.path.is_dir() else Ledger()

    @contextmanager
    def _transfer(self, ledger: Ledger, origin: Folder) -> Iterator[Transfer]:
        try:
            yield Transfer(self._folder, origin, ledger)
        finally:
            ledger.save(self._ledger_path, self._home / "staging")

    @contextmanager
    def _lock(self, *, wait: bool = True) -> Iterator[None]:
        while True:
            self._home.mkdir(parents=True, exist_ok=True)
            with open(self._home / "lock", "wb") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
                # Otherwise the mirror was discarded while this process waited.
                if os.fstat(lock.fileno()).st_nlink:
                    yield
                    return

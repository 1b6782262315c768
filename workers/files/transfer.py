"""Moves changes between a mirror and the store, while other attempts may be using the mirror."""

import time
from contextlib import closing, suppress

from orchestrator.errors import Conflict, NotFound
from orchestrator.files.disk_folder import DiskFolder, Shortened
from orchestrator.files.folder import Edit, Entry, Folder
from workers.files.ledger import STALE, Agreed, Ledger

# File times move in steps, so two writes within one step can leave the same version.
CLOCK_STEP_SECS = 0.012


class Transfer:
    def __init__(self, copy: DiskFolder, origin: Folder, ledger: Ledger) -> None:
        self._copy = copy
        self._origin = origin
        self._ledger = ledger

    def pull(self) -> None:
        stored = {entry.name: entry for entry in self._origin.entries()}
        agreed = self._ledger.entries
        for name in sorted(agreed, reverse=True):
            if name not in stored or (stored[name].kind == "directory") != (agreed[name].kind == "directory"):
                self._copy.delete(name, agreed.pop(name).local)
        for entry in stored.values():
            if entry.name not in agreed or not agreed[entry.name].is_original(entry):
                self._take(entry)

    def push(self, entries: list[Entry]) -> None:
        """`entries` is all that the copy holds."""
        present = {entry.name: entry.kind == "directory" for entry in entries}
        agreed = self._ledger.entries
        for name in sorted(agreed, reverse=True):
            if present.get(name) != (agreed[name].kind == "directory"):
                self._origin.delete(name, agreed[name].stored)
                del agreed[name]
                # The store keeps what another worker has written there meanwhile.
                self._ledger.revision = STALE
        for entry in filter(self._ledger.is_changed, entries):
            self._upload(entry)

    def _take(self, entry: Entry) -> None:
        local = self._copy.entry(entry.name)
        # Both sides changed it. The store knows which write was the later one.
        if local and local.kind != "directory" and self._ledger.is_changed(local) and self._upload(local):
            return
        # If it has gone since the listing, or a running task has taken its name, a later pull settles it.
        with suppress(NotFound, Conflict):
            self._download(entry)

    def _download(self, entry: Entry) -> None:
        if entry.kind == "directory":
            self._copy.put(entry.name, "directory", [])
            self._ledger.entries[entry.name] = Agreed("directory", "", "")
            return
        local = self._copy.entry(entry.name)
        # Dated back, so that a task's write changes the version however soon it comes.
        edit = Edit(local.version if local else "", time.time() - CLOCK_STEP_SECS)
        with closing(self._origin.open(entry.name)) as content:
            version = self._copy.put(entry.name, entry.kind, content.chunks, edit)
        if version is not None:
            self._ledger.entries[entry.name] = Agreed(entry.kind, content.entry.version, version)

    def _upload(self, entry: Entry) -> bool:
        """Returns false if the store holds a later write."""
        if entry.kind == "directory":
            self._origin.put(entry.name, "directory", [])
            self._ledger.entries[entry.name] = Agreed("directory", "", "")
            return True
        agreed = self._ledger.entries.get(entry.name)
        # A file that goes or shrinks now belongs to a running task, which will push it itself.
        with suppress(FileNotFoundError, NotFound, Shortened):
            written_at = (self._copy.path / entry.name).lstat().st_ctime
            time.sleep(min(max(written_at + CLOCK_STEP_SECS - time.time(), 0), CLOCK_STEP_SECS))
            with closing(self._copy.open(entry.name)) as content:
                edit = Edit(agreed.stored if agreed else "", written_at)
                version = self._origin.put(entry.name, content.entry.kind, content.chunks, edit)
            self._ledger.entries[entry.name] = Agreed(
                content.entry.kind, version or "", content.entry.version
            )
            if version is None:
                self._ledger.revision = STALE
                return False
        return True

"""An artifact directory in the hands of one attempt."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from orchestrator.errors import InvalidInput
from orchestrator.files.disk_folder import DiskFolder
from orchestrator.files.folder import Entry
from orchestrator.files.names import bad_name, escaping_link, flaw_in, too_large
from orchestrator.files.staging import disk_errors, remove_tree

MAX_REFUSALS_SHOWN = 5


@dataclass(frozen=True, slots=True)
class Checkout:
    path: Path
    commit: Callable[[], None]
    """Stores the changes. Raises `InvalidInput` for files that break the rules, after storing the rest."""


def make_directory(path: Path) -> None:
    if os.path.islink(path) or not os.path.isdir(path):
        with disk_errors(path):
            if os.path.islink(path) or os.path.isfile(path):
                path.unlink(missing_ok=True)
            path.mkdir(parents=True, exist_ok=True)


def is_empty(path: Path) -> bool:
    try:
        with os.scandir(path) as items:
            return next(items, None) is None
    except OSError:
        return False


def screen(folder: DiskFolder, max_bytes: int) -> tuple[list[Entry], InvalidInput | None]:
    """Removes what cannot be an artifact, so that it fails one task only. Returns the rest, and why."""
    kept, refusals = [], []
    for entry in folder.scan():
        if refusal := _refusal(folder, entry, max_bytes):
            refusals.append(refusal)
            with disk_errors(folder.path):
                remove_tree(folder.path / entry.name)
        else:
            kept.append(entry)
    if folder.path.is_symlink():
        refusals.append(escaping_link("."))
        make_directory(folder.path)
    if not refusals:
        return kept, None
    message = " ".join(refusal.message for refusal in refusals[:MAX_REFUSALS_SHOWN])
    fate = "It was" if len(refusals) == 1 else f"All {len(refusals)} such entries were"
    return kept, InvalidInput(refusals[0].code, f"{message} {fate} removed from $TASKED_ARTIFACTS.")


def _refusal(folder: DiskFolder, entry: Entry, max_bytes: int) -> InvalidInput | None:
    if flaw := flaw_in(entry.name):
        return bad_name(entry.name, flaw)
    if entry.kind == "link":
        return escaping_link(entry.name) if folder.escapes(entry.name) else None
    return too_large(entry.name, max_bytes) if entry.size > max_bytes else None

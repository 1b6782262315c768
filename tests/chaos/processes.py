"""The processes of the driver's own namespace."""

import contextlib
import os
from pathlib import Path


def parents():
    """Each living process's parent."""
    found = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError, ValueError):
            state, parent = path.read_text().rpartition(") ")[2].split()[:2]
            if state != "Z":
                found[int(path.parent.name)] = int(parent)
    return found


def family(pid):
    """A process and all its descendants, elders first."""
    tree, members = parents(), [pid]
    for member in members:
        members += [child for child, parent in tree.items() if parent == member]
    return members


def command_line(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/cmdline").read_text().replace("\0", " ").strip()[:200]
    return ""


def send(pids, number):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)

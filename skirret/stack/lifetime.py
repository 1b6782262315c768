"""Ties processes' lives to their parent's. Only Linux can do so when the parent is killed outright."""

import contextlib
import ctypes
import os
import signal
import sys
from pathlib import Path

_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36


def end_with_parent(parent: int, signum: signal.Signals = signal.SIGTERM) -> None:
    """Call in the child, after the fork."""
    _prctl(_PR_SET_PDEATHSIG, signum)
    if os.getppid() != parent:
        os._exit(1)


def adopt_orphans() -> None:
    """Descendants that lose their parent become this process's children, and so can be found."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def children() -> list[int]:
    found, own = [], os.getpid()
    for status in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError, IndexError):
            # The name before the parenthesis may hold anything.
            if int(status.read_bytes().rpartition(b")")[2].split()[1]) == own:
                found.append(int(status.parent.name))
    return found


def kill_descendants() -> None:
    """After `adopt_orphans`, each generation that is killed hands over the next."""
    spared: set[int] = set()
    while generation := set(children()) - spared:
        for pid in generation:
            try:
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
            except OSError:
                spared.add(pid)


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value))

"""A tiny process beside each slot that kills the slot's command if the slot dies, or freezes past its lease.

It runs as a script, on the standard library alone. The slot tells it what runs through shared memory, so a
task costs it nothing; it learns of the slot's death when its stdin closes.
"""

import mmap
import os
import select
import struct
import sys
import time

# The command's session (0 for none, STARTING while its id is unknown), and when its lease ends.
BOARD = struct.Struct("qd")
STARTING = -1
# Set for each command to `slot:lease`, which finds one whose session nobody knows any more, or knew yet.
SLOT_VARIABLE = "SKIRRET_SLOT"
SIGKILL = 9


def signal_session(session: int, number: int) -> bool:
    """Signals a command's process group, and the other groups of its session. Returns whether any is alive."""
    reached = _send(-session, number)
    pids = _pids()
    members = [pid for pid in pids if _is_live_member(pid, session)]
    for pid in members:
        if _group_of(pid) != session:
            _send(pid, number)
    return bool(members) if pids else reached


def kill_marked(*, slot: str = "", lease: str = "") -> None:
    """Kills what a slot started, or what was started under a lease."""
    name = f"{SLOT_VARIABLE}=".encode()
    for pid in _pids():
        mark = _read(pid, "environ").partition(name)[2].partition(b"\0")[0].decode(errors="replace")
        if mark and mark.startswith(slot) and mark.endswith(lease):
            _send(-pid, SIGKILL)
            _send(pid, SIGKILL)


def _send(pid: int, number: int) -> bool:
    try:
        os.kill(pid, number)
    except OSError:
        return False
    return True


def _pids() -> list[int]:
    """None where there is no /proc."""
    return [int(name) for name in os.listdir("/proc") if name.isdigit()] if os.path.isdir("/proc") else []


def _read(pid: int, name: str) -> bytes:
    try:
        with open(f"/proc/{pid}/{name}", "rb") as file:
            return file.read()
    except OSError:
        return b""


def is_zombie(pid: int) -> bool:
    return _read(pid, "stat").rpartition(b") ")[2].startswith(b"Z")


def _is_live_member(pid: int, session: int) -> bool:
    try:
        return os.getsid(pid) == session and not is_zombie(pid)
    except OSError:
        return False


def _group_of(pid: int) -> int | None:
    try:
        return os.getpgid(pid)
    except OSError:
        return None


def main(board_fd: int, slot: str) -> None:
    board = mmap.mmap(board_fd, BOARD.size)
    # Unlike `select`, a poll counts the time for which this process was stopped, so it ends at once on a thaw.
    lifeline = select.poll()
    lifeline.register(0, select.POLLIN)
    pause, slot_died = 0.25, False
    while not slot_died:
        slot_died = bool(lifeline.poll(pause * 1000))
        session, deadline = BOARD.unpack(board[:])
        left = deadline - time.monotonic()
        pause = left if session > 0 and 0 < left < 0.25 else 0.25
        if session > 0 and (slot_died or left <= 0):
            signal_session(session, SIGKILL)
        elif session == STARTING and (slot_died or left <= 0):
            kill_marked(slot=slot)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])

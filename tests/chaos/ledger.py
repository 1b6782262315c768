"""The commands' own records, among which the driver notes its faults. Skirret never sees this file."""

import threading
import time
from dataclasses import dataclass, field


def clock():
    """What /proc/uptime shows."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)


@dataclass
class Run:
    """One execution of a command. `first` and `last` are its first and last lines' numbers."""

    flow_id: str
    task_id: str
    attempt: int
    worker: str
    pid: int
    flow_name: str
    inputs: dict[str, str]
    first: int
    last: int
    started_at: float
    seen_at: float
    ending: str | None = None
    """`ok` or `failed`; None if it was killed, or still runs."""

    @property
    def answer(self):
        return f"{self.attempt}.{self.pid}"

    def __str__(self):
        place = f"on {self.worker}, ledger lines {self.first}-{self.last}"
        return f"{self.flow_id} {self.task_id} attempt {self.attempt} ({place})"


@dataclass
class Freeze:
    worker: str
    with_commands: bool
    first: int
    thawed_at: float = float("inf")


@dataclass
class Records:
    runs: list[Run] = field(default_factory=list)
    freezes: list[Freeze] = field(default_factory=list)
    _open: dict[tuple[str, ...], Run] = field(default_factory=dict)
    _lines: int = 0

    def add(self, line):
        self._lines += 1
        kind, at, worker, *rest = line.split()
        key = tuple(rest[:4])
        if kind == "start":
            pid, flow_id, task_id, attempt, name, *given = rest
            inputs = dict(each.split("=") for each in given)
            places = (self._lines, self._lines, float(at), float(at))
            self._open[key] = Run(flow_id, task_id, int(attempt), worker, int(pid), name, inputs, *places)
            self.runs.append(self._open[key])
        elif kind in ("alive", "ok", "failed"):
            run = self._open[key]
            run.last, run.seen_at = self._lines, float(at)
            if kind != "alive":
                run.ending = kind
                del self._open[key]
        elif kind == "freeze":
            self.freezes.append(Freeze(worker, rest == ["host"], self._lines))
        elif kind == "thaw":
            next(each for each in reversed(self.freezes) if each.worker == worker).thawed_at = float(at)

    def alive(self):
        """The slow commands that gave a sign of life just now, oldest first."""
        since = clock() - 1
        return [run for run in list(self._open.values()) if run.last > run.first and run.seen_at > since]


class Ledger:
    def __init__(self, path):
        self.path = path
        path.touch()
        self._records, self._offset = Records(), 0
        self._reading = threading.Lock()

    def note(self, kind, subject, detail=""):
        with self.path.open("a") as file:
            file.write(f"{kind} {clock():.2f} {subject} {detail}\n")

    def read(self):
        """The records so far."""
        with self._reading, self.path.open("rb") as file:
            file.seek(self._offset)
            for line in file.read().split(b"\n")[:-1]:
                self._offset += len(line) + 1
                self._records.add(line.decode())
        return self._records

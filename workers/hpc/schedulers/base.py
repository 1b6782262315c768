"""What every scheduler provides."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from workers.hpc.handle import Handle, Obstacle
from workers.hpc.job import Resources
from workers.hpc.shell import Shell

# `ending` is over but not yet judged, as while an epilog runs.
Phase = Literal["queued", "running", "ending", "ended"]


@dataclass(frozen=True, slots=True)
class Entry:
    """A job as its scheduler lists it."""

    job_id: str
    phase: Phase
    state: str | None = None
    """How it ended, in Slurm's words."""
    exit_code: int | None = None
    reason: str | None = None
    """Why it is queued, if that is more than waiting its turn."""
    cluster: str | None = None


@dataclass(slots=True)
class Listing:
    """The answer to one status query. A job in neither collection is not with the scheduler."""

    entries: dict[str, list[Entry]] = field(default_factory=dict)
    """By name."""
    unknown: set[str] = field(default_factory=set)
    trouble: str | None = None
    """Why some are unknown."""

    def add(self, name: str, entry: Entry) -> None:
        self.entries.setdefault(name, []).append(entry)

    def fail(self, jobs: Sequence[Handle], words: str) -> None:
        self.unknown.update(job.name for job in jobs if job.name not in self.entries)
        self.trouble = words.strip()[-500:] or "no reason was given"

    def find(self, job: Handle) -> Entry | None:
        """Of several with the job's name, one that lives, and then the one with its id."""
        entries = self.entries.get(job.name, [])
        return min(entries, key=lambda each: (each.phase == "ended", each.job_id != job.job_id), default=None)


class Scheduler(ABC):
    own_id: ClassVar[str]
    """Bash for a job's id, inside the job."""
    epilogue: ClassVar[str] = ""
    """Bash for the launcher, after it has written the exit file."""
    accepted: ClassVar[re.Pattern[str]] = re.compile(r"(\d+)(?:;([\w.-]+))?")
    """A line of the submit command's stdout that gives the job's id and cluster."""
    obstacles: ClassVar[dict[Obstacle, re.Pattern[str]]] = {}
    """Refusals that pass with time."""

    def __init__(self, shell: Shell) -> None:
        self.shell = shell

    def prologue(self, resources: Resources) -> str:
        """Bash for the launcher, before it runs the task."""
        return ""

    @abstractmethod
    def submit_command(self, name: str, resources: Resources) -> str:
        """Bash that submits `job.sh` from the job's folder, with its own output in `scheduler.log`."""

    @abstractmethod
    def query(self, jobs: Sequence[Handle]) -> Listing:
        """One query for all of them. A job with no id is sought by its name."""

    def history(self, jobs: Sequence[Handle]) -> Listing:
        """How jobs ended that `query` no longer lists, if that is kept anywhere."""
        return Listing()

    @abstractmethod
    def cancel(self, entries: Sequence[Entry], *, force: bool) -> None:
        """`force` is for jobs that have outlived an earlier call."""

    @abstractmethod
    def check(self) -> str | None:
        """What is wrong with the scheduler's commands, if anything."""

    def read_id(self, stdout: str) -> tuple[str, str | None] | None:
        """Banners come first, and may hold digits."""
        for line in reversed(stdout.splitlines()):
            if match := self.accepted.fullmatch(line.strip()):
                return match[1], match[2] or None
        return None

    def obstacle_in(self, refusal: str) -> Obstacle | None:
        return next((kind for kind, words in self.obstacles.items() if words.search(refusal)), None)

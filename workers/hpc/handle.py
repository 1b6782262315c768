"""All that is known of a job between two looks at it. It is stored, so it holds no path, value or output."""

import hashlib
from typing import Literal

from pydantic import Field

from orchestrator.model.backend import Backend
from orchestrator.model.base import JsonObject, Model
from workers.executors.interface import Watch

Stream = Literal["stdout", "stderr"]
Obstacle = Literal["away", "limit", "doubt"]


class Site(Model):
    """Where a job runs. All jobs of one site are polled together."""

    backend: Backend
    login_node: bool = False
    """Beside the scheduler, as a workflow's generator does."""

    def watch(self, handle: "Handle") -> Watch:
        group = hashlib.sha256(self.model_dump_json().encode()).hexdigest()[:16]
        return Watch("hpc", group, self.model_dump(mode="json"), handle.stored())


class Handle(Model):
    """Times are read from the backend's clock, and set by the poller alone."""

    name: str
    """The job's name in the scheduler, and its folder's."""
    sent: bool = False
    """Whether anything may have reached the backend."""
    unanswered: int = 0
    """Requests to submit that got no reply. A stalled login node may carry one out at any time."""
    job_id: str | None = None
    cluster: str | None = None
    """The Slurm cluster that took the job, or the host that a detached job runs on."""

    obstacle: Obstacle | None = None
    """What stopped the task's last step. The poller wakes the task to try again."""
    obstructed_since: float | None = None
    tried_at: float | None = None
    notice: str | None = None
    """A digest of the last reason for waiting that was logged."""

    changed_at: float | None = None
    queried_at: float | None = None
    cancelled_at: float | None = None
    logging: bool = False
    """The job has emptied its log files, so what they hold is its own."""
    logged: dict[Stream, int] = Field(default_factory=dict)
    """How many bytes of each stream are in the task's log."""
    seen: dict[Stream, int] = Field(default_factory=dict)
    """How many were read, an unfinished last line included."""

    exit_code: int | None = None
    """From the exit file."""
    remark: str | None = None
    """The launcher's word for what went wrong, from the exit file."""
    state: str | None = None
    """The scheduler's last word on a job that has ended, if it had one."""
    scheduler_code: int | None = None
    ended_at: float | None = None
    """When the scheduler was first seen not to have the job any more."""
    settled: bool = False
    """Nothing more will be learnt, and the log is complete."""

    def stored(self) -> JsonObject:
        return self.model_dump(mode="json", exclude_defaults=True)

    def is_news(self, reason: str) -> bool:
        """Whether a reason for waiting differs from the last one, which it replaces."""
        digest = hashlib.sha256(reason.encode()).hexdigest()[:8]
        news, self.notice = digest != self.notice, digest
        return news

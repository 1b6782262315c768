"""Submits a job once, however often it is asked to."""

from dataclasses import dataclass

from workers.hpc.errors import Refused
from workers.hpc.handle import Handle, Obstacle
from workers.hpc.job import Job
from workers.hpc.schedulers import scheduler_of
from workers.hpc.schedulers.base import Scheduler
from workers.hpc.shell import Reply, Shell
from workers.hpc.spool import Spool


@dataclass(frozen=True, slots=True)
class Accepted:
    job_id: str
    cluster: str | None = None


@dataclass(frozen=True, slots=True)
class Deferred:
    obstacle: Obstacle
    reason: str


@dataclass(frozen=True, slots=True)
class Rejected:
    reason: str


def submit(shell: Shell, job: Job, *, again: bool) -> Accepted | Deferred | Rejected:
    """`again` says that an earlier submission may have reached the backend."""
    spool, scheduler = Spool(shell, job.site.backend), scheduler_of(job.site, shell)
    tries = _look_for(job, spool, scheduler) if again else 0
    if not isinstance(tries, int):
        return tries
    try:
        answer = spool.submit(job, scheduler, tries + 1)
    except Refused as refusal:
        return Rejected(str(refusal))
    if answer == "withdrawn":
        return Rejected("The job was withdrawn before it was submitted.")
    if not isinstance(answer, Reply):
        return Deferred("doubt", "another submission of this job is under way")
    if accepted := _accepted(answer, scheduler):
        return accepted
    if answer.status == 0 and tries < 2:
        return Deferred("doubt", f"the scheduler's answer holds no job id: {answer.text}")
    if obstacle := scheduler.obstacle_in(answer.text):
        return Deferred(obstacle, answer.text)
    # A wrapper around the scheduler's command may fail after the job was taken.
    if answer.status > 128 and isinstance(found := _look_for(job, spool, scheduler), Accepted):
        return found
    return Rejected(f"The scheduler refused the job: {answer.text or f'exit status {answer.status}'}")


def _look_for(job: Job, spool: Spool, scheduler: Scheduler) -> Accepted | Deferred | int:
    """Returns the number of earlier tries if none of them made a job."""
    past = spool.past(job.name)
    if past.answer and (accepted := _accepted(past.answer, scheduler)):
        return accepted
    if past.started:
        return Accepted(past.started)
    if past.busy:
        return Deferred("doubt", "an earlier submission of this job is still under way")
    if past.answer and scheduler.obstacle_in(past.answer.text) == "limit":
        return past.tries
    sought = Handle(name=job.name)
    listing = scheduler.query([sought])
    if entry := listing.find(sought):
        return Accepted(entry.job_id, entry.cluster)
    if job.name in listing.unknown:
        return Deferred("away", f"the scheduler cannot say whether it has the job: {listing.trouble}")
    return past.tries


def _accepted(answer: Reply, scheduler: Scheduler) -> Accepted | None:
    found = scheduler.read_id(answer.text) if answer.status == 0 else None
    return Accepted(*found) if found else None

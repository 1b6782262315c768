"""`hpc`: runs a command as a job on a cluster, and holds no slot while the job is there."""

from collections.abc import Sequence

from orchestrator.model.base import JsonObject
from orchestrator.model.executors.hpc import HpcConfig
from orchestrator.model.outcomes import Failed, Outcome, Result, Waiting
from workers.executors.interface import Attempt, Executor, Host, WatchedJob
from workers.hpc import pacing
from workers.hpc.errors import Away, Refused
from workers.hpc.handle import Handle, Obstacle, Site
from workers.hpc.job import Job, describe
from workers.hpc.local import run_here
from workers.hpc.polling import Poll
from workers.hpc.results import collect
from workers.hpc.shell import Shell
from workers.hpc.shells import Shells
from workers.hpc.spool import Spool
from workers.hpc.submission import Deferred, Rejected, submit
from workers.hpc.tracked import Tracked


class HpcExecutor(Executor[HpcConfig]):
    def __init__(self) -> None:
        self._shells = Shells()

    def start(self, attempt: Attempt, config: HpcConfig) -> Outcome:
        """Takes the job's next step, which its handle tells. Every step is safe to take twice."""
        job = describe(attempt, config)
        if job.site.backend.type == "local":
            return run_here(attempt, job, config)
        handle = Handle.model_validate(attempt.handle or {"name": job.name, "sent": attempt.repeated})
        if handle.job_id and not handle.settled:
            return _wait(attempt, job, handle)
        try:
            with attempt.interruptible(), self._shells.open(attempt.host.settings, job.site.backend) as shell:
                if handle.settled:
                    return collect(attempt, shell, job, handle)
                return _submit(attempt, shell, job, handle)
        except (Away, Refused) as error:
            if isinstance(error, Refused) and not handle.sent:
                return Failed(str(error), retryable=False)
            return _defer(attempt, job, handle, "away", str(error))

    def resume(self, attempt: Attempt, config: HpcConfig, result: Result | None) -> Outcome:
        return self.start(attempt, config)

    def poll(self, host: Host, context: JsonObject, jobs: Sequence[WatchedJob], quiet_polls: int) -> float:
        site = Site.model_validate(context)
        ceiling = site.backend.poll_interval
        tracked = [Tracked(job, Handle.model_validate(job.handle)) for job in jobs]
        for job in tracked:
            job.watched.finished |= job.watched.abandoned and not job.handle.sent
        tracked = [job for job in tracked if not job.watched.finished]
        if not any(job.handle.job_id or job.handle.obstacle or job.watched.abandoned for job in tracked):
            return pacing.look_delay(quiet_polls, ceiling)
        try:
            with self._shells.open(host.settings, site.backend) as shell:
                return Poll(shell, site, quiet_polls, host.settings.max_log_bytes).run(tracked)
        except (Away, Refused) as error:
            refused = isinstance(error, Refused)
            for job in tracked:
                if job.handle.job_id:
                    job.say_why_it_waits(str(error))
                # With nothing on the backend to lose, the task is woken to fail.
                job.watched.finished |= refused and not job.handle.sent
            return ceiling if refused else pacing.away_delay(quiet_polls, ceiling)
        finally:
            for job in tracked:
                job.watched.handle = job.handle.stored()


def _submit(attempt: Attempt, shell: Shell, job: Job, handle: Handle) -> Outcome:
    again, handle.sent, handle.obstacle = handle.sent, True, None
    handle.unanswered += 1
    attempt.watch(job.site.watch(handle))
    answer = submit(shell, job, again=again)
    handle.unanswered -= 1
    if isinstance(answer, Rejected):
        shell.run(Spool(shell, job.site.backend).retirement([handle]))
        return Failed(answer.reason, retryable=False)
    if isinstance(answer, Deferred):
        return _defer(attempt, job, handle, answer.obstacle, answer.reason)
    kind = "login node process" if job.site.login_node else "job"
    attempt.log(f"Submitted to {job.site.backend.name} as {kind} {answer.job_id}.")
    accepted = Handle(
        name=job.name, sent=True, unanswered=handle.unanswered, job_id=answer.job_id, cluster=answer.cluster
    )
    return _wait(attempt, job, accepted)


def _defer(attempt: Attempt, job: Job, handle: Handle, obstacle: Obstacle, reason: str) -> Waiting:
    if handle.is_news(reason):
        attempt.log(f"Waiting: {reason}")
    handle.obstacle, handle.tried_at = obstacle, None
    return _wait(attempt, job, handle)


def _wait(attempt: Attempt, job: Job, handle: Handle) -> Waiting:
    attempt.watch(job.site.watch(handle))
    return Waiting("job", output={"job_id": handle.job_id} if handle.job_id else None)

"""One look at all of a site's jobs."""

from collections.abc import Sequence

from workers.hpc import pacing, tailing, traces, verdict
from workers.hpc.handle import Site
from workers.hpc.schedulers import scheduler_of
from workers.hpc.schedulers.base import Entry, Listing
from workers.hpc.schedulers.detached import KILL_WAIT_SECS
from workers.hpc.shell import Shell
from workers.hpc.spool import Spool
from workers.hpc.traces import Trace
from workers.hpc.tracked import Tracked


class Poll:
    def __init__(self, shell: Shell, site: Site, quiet_polls: int, log_limit: int) -> None:
        self._spool = Spool(shell, site.backend)
        self._scheduler = scheduler_of(site, shell)
        self._backend = site.backend
        self._log_limit = log_limit
        self._now = shell.now()
        self._delay = pacing.look_delay(quiet_polls, site.backend.poll_interval)

    def run(self, jobs: Sequence[Tracked]) -> float:
        """Returns the seconds until the next poll."""
        abandoned = [job for job in jobs if job.watched.abandoned]
        wanted = [job for job in jobs if not job.watched.abandoned]
        # One with neither an id nor an obstacle is being submitted right now.
        submitted = [job for job in wanted if job.handle.job_id and not job.handle.obstacle]

        seen = traces.look(self._spool, [job.handle.name for job in submitted]) if submitted else {}
        for job in submitted:
            self._note_trace(job, seen[job.handle.name])
        # The files were read first, so a log's size is final only for these.
        ended_before = {job.handle.name for job in submitted if job.handle.ended_at}
        busy = self._spool.withdraw([job.handle.name for job in abandoned]) if abandoned else set()
        if abandoned or self._query_is_due(submitted):
            listing = self._query(submitted, abandoned)
            self._stop(abandoned, listing, busy)
        self._settle(submitted, seen, ended_before)
        freed = sum(job.watched.finished for job in [*submitted, *abandoned])
        self._wake([job for job in wanted if job.handle.obstacle], freed)
        return self._delay

    def _hurry(self, seconds: float) -> None:
        self._delay = max(0.0, min(self._delay, seconds))

    def _note_trace(self, job: Tracked, trace: Trace) -> None:
        handle = job.handle
        handle.changed_at = handle.changed_at or self._now
        handle.logging |= trace.logging
        if trace.job_id:
            self._note_running(job)
            if trace.job_id.split(".")[0] != (handle.job_id or "").split(".")[0]:
                # It was submitted twice after all, and the other copy won the right to run.
                handle.job_id, handle.ended_at, handle.state = trace.job_id, None, None
                job.watched.output = {"job_id": trace.job_id}
        if trace.exit_code is not None and handle.exit_code is None:
            handle.exit_code, handle.remark, handle.changed_at = trace.exit_code, trace.remark, self._now

    def _note_running(self, job: Tracked) -> None:
        if job.watched.status != "running":
            job.watched.status = "running"
            job.handle.changed_at = self._now

    def _query_is_due(self, jobs: Sequence[Tracked]) -> bool:
        handles = [job.handle for job in jobs]
        if any(0 <= self._now - (each.queried_at or 0) < pacing.MIN_QUERY_GAP_SECS for each in handles):
            return False
        ceiling = self._backend.poll_interval
        return any(pacing.query_is_due(each, self._now, ceiling) for each in handles if not each.state)

    def _query(self, submitted: Sequence[Tracked], abandoned: Sequence[Tracked]) -> Listing:
        undecided = [job for job in submitted if not job.handle.state]
        listing = self._scheduler.query([job.handle for job in [*undecided, *abandoned]])
        known = listing.entries.keys() | listing.unknown
        forgotten = [job.handle for job in undecided if job.handle.name not in known]
        history = self._scheduler.history(forgotten) if forgotten else Listing()
        for job in undecided:
            handle = job.handle
            handle.queried_at = self._now
            if entry := listing.find(handle):
                handle.cluster = entry.cluster
            if entry or handle.name not in listing.unknown:
                self._note_entry(job, entry or history.find(handle))
            elif listing.trouble:
                job.say_why_it_waits(f"the scheduler does not answer: {listing.trouble}")
        return listing

    def _note_entry(self, job: Tracked, entry: Entry | None) -> None:
        handle = job.handle
        if entry and entry.phase == "ended":
            handle.state, handle.scheduler_code = entry.state, entry.exit_code
        if entry is None or entry.phase == "ended" or pacing.has_lingered(handle, self._now):
            handle.ended_at = handle.ended_at or self._now
            return
        handle.ended_at = None
        if entry.phase == "running":
            self._note_running(job)
        elif entry.reason:
            job.say_why_it_waits(f"the scheduler holds the job back: {entry.reason}")

    def _settle(self, jobs: Sequence[Tracked], seen: dict[str, Trace], ended_before: set[str]) -> None:
        over = [job for job in jobs if self._is_over(job, job.handle.name in ended_before)]
        grew, behind = tailing.tail(
            self._spool, jobs, seen, {job.handle.name for job in over}, self._log_limit
        )
        if grew or behind:
            self._hurry(pacing.FIRST_LOOK_SECS / 4 if behind else pacing.ALERT_SECS)
        done = [job for job in over if job.handle.name not in behind]
        unexplained = [
            job
            for job in done
            if verdict.was_killed(job.handle) or job.handle.remark or job.handle.exit_code is None
        ]
        tailing.add_scheduler_logs(self._spool, unexplained)
        for job in done:
            job.handle.settled = job.watched.finished = True

    def _is_over(self, job: Tracked, ended_before: bool) -> bool:
        handle = job.handle
        if handle.ended_at is None:
            if handle.exit_code is not None:
                self._hurry(pacing.eager_delay(handle.changed_at, self._now))
            return False
        if handle.exit_code is not None:
            return True
        waited = self._now - handle.ended_at >= self._backend.exit_file_wait_secs
        if ended_before and (waited or verdict.was_killed(handle)):
            return True
        if self._now - handle.ended_at > pacing.USUAL_LAG_SECS:
            job.say_why_it_waits("the job has ended, and its exit status has not appeared in the log_dir yet")
        self._hurry(min(pacing.eager_delay(handle.ended_at, self._now), 4 * pacing.ALERT_SECS))
        return False

    def _stop(self, jobs: Sequence[Tracked], listing: Listing, busy: set[str]) -> None:
        """An abandoned job is let go only once the scheduler says that it has ended."""
        targets: dict[bool, list[Entry]] = {}
        for job in jobs:
            handle = job.handle
            handle.cancelled_at = handle.cancelled_at or self._now
            live = [each for each in listing.entries.get(handle.name, []) if each.phase != "ended"]
            for entry in live:
                if entry.phase != "ending":
                    targets.setdefault(self._now - handle.cancelled_at > KILL_WAIT_SECS, []).append(entry)
            # A process that was started a moment ago may not show yet.
            young = self._now - handle.cancelled_at < pacing.MIN_QUERY_GAP_SECS
            job.watched.finished = not (live or young or handle.name in busy | listing.unknown)
            if not job.watched.finished:
                self._hurry(2 * pacing.eager_delay(handle.cancelled_at, self._now))
        for force, entries in targets.items():
            self._scheduler.cancel(entries, force=force)
        if gone := [job.handle for job in jobs if job.watched.finished]:
            self._spool.shell.run(self._spool.retirement(gone))

    def _wake(self, jobs: Sequence[Tracked], freed: int) -> None:
        """Has obstructed tasks try again. At a submit limit only one does, or one for each job that ended."""
        for job in jobs:
            job.handle.tried_at = job.handle.tried_at or self._now
            job.handle.obstructed_since = job.handle.obstructed_since or self._now
        limited = sorted(
            (job for job in jobs if job.handle.obstacle == "limit"), key=lambda job: job.handle.tried_at or 0
        )
        groups = [[job] for job in jobs if job.handle.obstacle != "limit"] + ([limited] if limited else [])
        for group in groups:
            due = pacing.retry_at([job.handle for job in group], self._now, self._backend.poll_interval)
            if due <= self._now:
                group[0].watched.finished = True
            else:
                self._hurry(due - self._now)
        for job in limited[:freed]:
            job.watched.finished = True

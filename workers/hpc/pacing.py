"""How often to look. Files are cheap to look at; the scheduler is shared by everyone, and is asked less."""

from collections.abc import Sequence

from workers.hpc.handle import Handle

FIRST_LOOK_SECS = 0.2
# For about a minute after a change, and while logs grow, an end is seen within this.
ALERT_SECS = 1.25
ALERT_POLLS = 55
MIN_QUERY_GAP_SECS = 0.25
FIRST_QUERY_SECS = 2.0
# A controller that was too slow to answer may still be working through the request.
DOUBT_SECS = 5.0
# A shared file system that takes longer than this to show a job's end is worth a word in the log.
USUAL_LAG_SECS = 5.0
# A scheduler may list a job for days after its end: its epilog hangs, or it ran on another server.
LINGER_SECS = 300.0


def look_delay(quiet_polls: int, ceiling: float) -> float:
    if quiet_polls <= ALERT_POLLS:
        return min(ceiling, ALERT_SECS, FIRST_LOOK_SECS * 1.3**quiet_polls)
    return min(ceiling, ALERT_SECS * 1.5 ** min(quiet_polls - ALERT_POLLS, 30))


def away_delay(quiet_polls: int, ceiling: float) -> float:
    return min(ceiling, 1 + quiet_polls / 2)


def eager_delay(since: float | None, now: float) -> float:
    """For what is expected at any moment, and less so the longer it takes."""
    return max(MIN_QUERY_GAP_SECS, (now - (since or now)) / 4)


def query_is_due(job: Handle, now: float, ceiling: float) -> bool:
    """The gap between queries doubles while a job stays as it is. An exit file calls for one at once."""
    changed_at = job.changed_at or now
    if job.exit_code is not None:
        return now - (job.queried_at or 0) >= min(ceiling, eager_delay(changed_at, now))
    last = max(job.queried_at or 0, changed_at)
    return now - last >= min(ceiling, max(FIRST_QUERY_SECS, last - changed_at))


def has_lingered(job: Handle, now: float) -> bool:
    """Whether its exit file is so old that the scheduler's verdict is waited for no longer."""
    return job.exit_code is not None and now - (job.changed_at or now) > LINGER_SECS


def retry_at(jobs: Sequence[Handle], now: float, ceiling: float) -> float:
    """When to try again what stopped these jobs. The pause grows with the time that they have waited."""
    tried_at = max(job.tried_at or now for job in jobs)
    waited = tried_at - min(job.obstructed_since or now for job in jobs)
    pause = min(ceiling, max(1.0, waited / 3))
    return tried_at + (max(pause, DOUBT_SECS) if any(job.obstacle == "doubt" for job in jobs) else pause)

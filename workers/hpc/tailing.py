"""Brings what jobs have printed since the last poll into their tasks' logs."""

from collections.abc import Mapping, Sequence

from orchestrator.settings.limits import KIB, MIB
from workers.hpc import traces
from workers.hpc.handle import Stream
from workers.hpc.spool import Spool
from workers.hpc.traces import Span, Trace
from workers.hpc.tracked import Tracked

SPAN_BYTES = 2 * MIB
POLL_BYTES = 8 * MIB
SCHEDULER_LOG_BYTES = 16 * KIB


def tail(
    spool: Spool, jobs: Sequence[Tracked], seen: Mapping[str, Trace], ended: set[str], limit: int
) -> tuple[bool, set[str]]:
    """Returns whether any log grew, and the jobs that have more to read. `limit` caps each stream."""
    wanted: list[tuple[Tracked, Stream, Span, bool]] = []
    behind = set()
    budget = POLL_BYTES
    # Those that have had least go first, so that one flood holds up no other job's end.
    for job in sorted(jobs, key=lambda each: sum(each.handle.logged.values())):
        name, sizes = job.handle.name, seen[job.handle.name].sizes
        if sizes is None:
            behind.add(name)
        for stream, size in (sizes or {}).items():
            start, end = job.handle.logged.get(stream, 0), min(size, limit)
            if end <= (start if name in ended else job.handle.seen.get(stream, 0)):
                continue
            length = min(end - start, SPAN_BYTES) if budget > 0 else 0
            budget -= length
            if start + length < end:
                behind.add(name)
            if length:
                last = name in ended and name not in behind
                wanted.append((job, stream, Span(name, stream, start, length), last))
    parts = traces.read(spool, [span for _, _, span, _ in wanted])
    for (job, stream, span, last), data in zip(wanted, parts, strict=True):
        lines = data if last else whole_lines(data)
        if lines:
            job.watched.log.append((stream, lines))
        # A file that has shrunk since it was measured must not be asked for again and again.
        job.handle.logged[stream] = span.start + (len(lines) if data else span.length)
        job.handle.seen[stream] = span.start + span.length
    return bool(wanted), behind


def add_scheduler_logs(spool: Spool, jobs: Sequence[Tracked]) -> None:
    """What the scheduler, the profile and the launcher printed. It may say why a job failed."""
    spans = [Span(job.handle.name, "scheduler", 0, SCHEDULER_LOG_BYTES) for job in jobs]
    for job, data in zip(jobs, traces.read(spool, spans), strict=True):
        if data.strip():
            job.watched.log.append(("system", data))


def whole_lines(data: bytes) -> bytes:
    """A progress bar's `\\r` ends a line too. One line that fills a span is cut, at a space if it has one."""
    end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
    if not end and len(data) >= SPAN_BYTES:
        end = data.rfind(b" ") + 1 or len(data)
    return data[:end]

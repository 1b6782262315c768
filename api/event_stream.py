"""A flow's history and what follows, as server-sent events."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from api.routing import Call
from api.routing.responses import encode
from orchestrator.errors import NotFound, SkirretError, Unavailable
from orchestrator.model.base import JsonObject
from orchestrator.model.views import Event

PING = b": ping\n\n"
PING_SECS = 15.0
BATCH_EVENTS = 500
BATCH_BYTES = 1024 * 1024
MAX_LOG_ENTRIES = 1000
GATHER_SECS_PER_STREAM = 0.001
MAX_GATHER_SECS = 0.5
FINAL_STATES = ("succeeded", "failed", "cancelled")


@dataclass(frozen=True, slots=True)
class Position:
    """How far a stream has come. Streams at the same position share what comes next."""

    event_id: str
    logs_sent: frozenset[tuple[str, int]] = frozenset()
    """For each unfinished task. Events cannot tell it: the store keeps only a task's latest `task_output`."""


@dataclass(frozen=True, slots=True)
class Batch:
    frames: bytes
    position: Position
    full: bool
    last: bool


@dataclass(frozen=True)
class EventStream:
    call: Call
    flow_id: str
    with_logs: bool

    def frames(self, after: str, *, from_now: bool) -> Iterator[bytes]:
        # With the id, a stream that began at `now` resumes from here even if no event has come.
        yield b"id: %b\n%b" % (after.encode(), PING) if from_now else PING
        try:
            yield from self._follow(Position(after))
        except SkirretError:
            # The status is long sent. The client resumes by Last-Event-ID, and then hears the cause.
            return

    def _follow(self, position: Position) -> Iterator[bytes]:
        streams, behind = self.call.streams, True
        next_ping = time.monotonic() + PING_SECS
        while not streams.closed:
            read = partial(self._read, position, gather=not behind)
            batch = streams.share(
                (self.flow_id, position, self.with_logs), read, next_ping - time.monotonic()
            )
            if batch:
                if batch.last:
                    return
                if batch.frames:
                    yield batch.frames
                position, behind = batch.position, batch.full
            if time.monotonic() >= next_ping:
                # A revoked key loses its streams too.
                self.call.authenticator.identify(self.call.request)
                next_ping = time.monotonic() + PING_SECS
                yield PING

    def _read(self, position: Position, gather: bool) -> Batch:
        if gather:
            # More streams get larger batches, so together they take a bounded share of the process.
            time.sleep(min(MAX_GATHER_SECS, self.call.streams.count * GATHER_SECS_PER_STREAM))
        store = self.call.store
        flow = store.flows.get(self.flow_id)
        ended = flow.state != "running"
        block_secs = 0 if ended and flow.webhook != "pending" else PING_SECS
        event_id, logs_sent = position.event_id, dict(position.logs_sent)
        events = store.events.read(self.flow_id, event_id, block_secs=block_secs, limit=BATCH_EVENTS)
        frames = bytearray()
        for event in events:
            event_id, data = event.id, encode(self._data(event, logs_sent))
            frames += b"id: %b\nevent: %b\ndata: %b\n\n" % (event_id.encode(), event.name.encode(), data)
            if len(frames) >= BATCH_BYTES:
                break
        full = len(events) == BATCH_EVENTS or len(frames) >= BATCH_BYTES
        return Batch(
            bytes(frames), Position(event_id, frozenset(logs_sent.items())), full, ended and not events
        )

    def _data(self, event: Event, logs_sent: dict[str, int]) -> JsonObject:
        if event.name == "task_state" and event.data["state"] in FINAL_STATES:
            logs_sent.pop(event.data["task_id"], None)
        if event.name != "task_output":
            return event.data
        task_id, end = event.data["task_id"], event.data["log_count"]
        if not self.with_logs:
            return {"task_id": task_id, "log_count": end}
        start = min(end, max(logs_sent.get(task_id, 0), end - MAX_LOG_ENTRIES))
        try:
            _, entries = self.call.store.logs.page(self.flow_id, task_id, offset=start, limit=end - start)
            logs_sent[task_id] = end
        except (NotFound, Unavailable):
            # The task was dropped by a retry, or its log cannot be read. The other events still can.
            entries = []
        return {"task_id": task_id, "log_count": end, "offset": start, "entries": entries}

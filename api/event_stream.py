"""A flow's history and what follows, as server-sent events."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from api.routing import Call
from api.routing.responses import encode
from orchestrator.errors import NotFound, SkirretError
from orchestrator.model.base import JsonObject
from orchestrator.model.views import Event

PING = b": ping\n\n"
PING_SECS = 15.0
BATCH_EVENTS = 500
BATCH_BYTES = 1024 * 1024
MAX_LOG_ENTRIES = 1000
GATHER_SECS_PER_STREAM = 0.001


@dataclass(frozen=True, slots=True)
class Batch:
    frames: bytes
    cursor: str
    more: bool
    """Further events are there already."""
    last: bool


@dataclass(frozen=True)
class EventStream:
    call: Call
    flow_id: str
    with_logs: bool

    def frames(self, cursor: str) -> Iterator[bytes]:
        try:
            yield from self._follow(cursor)
        except SkirretError:
            # The status is long sent. The client resumes by Last-Event-ID, and then hears the cause.
            return

    def _follow(self, cursor: str) -> Iterator[bytes]:
        streams, more = self.call.streams, True
        next_ping = time.monotonic() + PING_SECS
        yield PING
        while not streams.closed:
            read = partial(self._read, cursor, gather=not more)
            batch = streams.share((self.flow_id, cursor, self.with_logs), read, next_ping - time.monotonic())
            if batch:
                if batch.frames:
                    yield batch.frames
                if batch.last:
                    return
                cursor, more = batch.cursor, batch.more
            if time.monotonic() >= next_ping:
                # A revoked key loses its streams too.
                self.call.authenticator.identify(self.call.request)
                next_ping = time.monotonic() + PING_SECS
                yield PING

    def _read(self, cursor: str, gather: bool) -> Batch:
        if gather:
            # The more streams are open, the larger their batches: together they take a bounded share of the process.
            time.sleep(min(0.5, self.call.streams.count * GATHER_SECS_PER_STREAM))
        store = self.call.store
        flow = store.flows.get(self.flow_id)
        ended = flow.state != "running"
        block_secs = 0 if ended and flow.webhook != "pending" else PING_SECS
        events = store.events.read(self.flow_id, cursor, block_secs=block_secs, limit=BATCH_EVENTS)
        frames = bytearray()
        for event in events:
            frames += self._frame(event)
            cursor = event.id
            if len(frames) >= BATCH_BYTES:
                break
        more = len(events) == BATCH_EVENTS or len(frames) >= BATCH_BYTES
        return Batch(bytes(frames), cursor, more, last=ended and not more and not (block_secs and events))

    def _frame(self, event: Event) -> bytes:
        data = self._with_log(event.data) if event.name == "task_output" and self.with_logs else event.data
        return b"id: %b\nevent: %b\ndata: %b\n\n" % (event.id.encode(), event.name.encode(), encode(data))

    def _with_log(self, data: JsonObject) -> JsonObject:
        end = data["log_count"]
        start = max(data["log_offset"], end - MAX_LOG_ENTRIES)
        try:
            _, entries = self.call.store.logs.page(
                self.flow_id, data["task_id"], offset=start, limit=end - start
            )
        except NotFound:
            # A rerun generator has dropped the task since.
            entries = []
        return {"task_id": data["task_id"], "log_count": end, "offset": start, "entries": entries}

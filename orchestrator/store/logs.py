"""Tasks' logs. The newest lines are in Redis; when they outgrow their share, they move to the file store."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from orchestrator.errors import Unavailable
from orchestrator.files.blobs import Blobs
from orchestrator.model.views import LogEntry
from orchestrator.store import keys
from orchestrator.store.connection import Connection
from orchestrator.store.records import LogHead, read_flow, read_task
from orchestrator.store.scripts import without_none

# Redis spends about this much on each part, besides its text.
PART_OVERHEAD = 100


class Chunk(NamedTuple):
    """Lines that arrived together. They are split only when read, so a flood of output stays cheap."""

    timestamp: int
    stream: Literal["stdout", "stderr", "system"]
    attempt: int
    lines: int
    text: str


@dataclass(frozen=True, slots=True)
class LogChange:
    after: int
    head: LogHead
    part: str | None

    def as_argument(self) -> dict[str, object]:
        return without_none(after=self.after, head=self.head.model_dump(), part=self.part)


class Logs:
    def __init__(self, connection: Connection, blobs: Blobs, inline_bytes: int) -> None:
        self._connection = connection
        self._blobs = blobs
        self._inline_bytes = inline_bytes

    def prepare(self, flow_id: str, task_id: str, head: LogHead, chunks: Sequence[Chunk]) -> LogChange:
        """The change that appends `chunks`. It counts once a script applies it."""
        part = "".join(json.dumps(chunk, ensure_ascii=False) + "\n" for chunk in chunks)
        size = len(part.encode()) + PART_OVERHEAD
        new = head.model_copy()
        new.count += sum(chunk.lines for chunk in chunks)
        new.total_bytes += sum(len(chunk.text.encode()) + 1 for chunk in chunks)
        if head.inline_bytes + size <= self._inline_bytes:
            new.parts += 1
            new.inline_bytes += size
            return LogChange(head.count, new, part)
        segment = "".join(filter(None, self._parts(flow_id, task_id, head))) + part
        self._blobs.put(flow_id, f"logs/{head.id}/{head.base}-{new.count}", segment.encode())
        new.base, new.parts, new.inline_bytes = new.count, 0, 0
        return LogChange(head.count, new, None)

    def append(self, token: str, change: LogChange) -> None:
        self._connection.run("append_log", token=token, log=change.as_argument())

    def page(self, flow_id: str, task_id: str, *, offset: int, limit: int) -> tuple[int, list[LogEntry]]:
        head, tail = self._snapshot(flow_id, task_id)
        end = min(offset + limit, head.count)
        entries: list[LogEntry] = []
        if offset < min(end, head.base):
            for start, stop, name in self._segments(flow_id, head):
                if start < end and stop > offset:
                    entries += _entries(self._blobs.get(flow_id, name).decode(), start, offset, end)
        entries += _entries(tail, head.base, offset, end)
        return head.count, entries

    def _snapshot(self, flow_id: str, task_id: str) -> tuple[LogHead, str]:
        flow = read_flow(self._connection, flow_id)
        head = read_task(self._connection, flow, task_id).log
        while head is not None:
            parts = self._parts(flow_id, task_id, head)
            # The parts may have moved to the file store meanwhile.
            latest = read_task(self._connection, flow, task_id).log if parts else head
            if latest and (latest.id, latest.base) == (head.id, head.base):
                return head, "".join(filter(None, parts))
            head = latest
        return LogHead(id=""), ""

    def _parts(self, flow_id: str, task_id: str, head: LogHead) -> list[str | None]:
        fields = [f"{part}:{task_id}" for part in range(1, head.parts + 1)]
        return self._connection.fields(keys.LOGS(flow_id), fields)

    def _segments(self, flow_id: str, head: LogHead) -> list[tuple[int, int, str]]:
        """The chain of segments that ends at `head.base`. A writer that died may have left others."""
        by_stop: dict[int, tuple[int, int, str]] = {}
        for name in self._blobs.names(flow_id, f"logs/{head.id}"):
            start, stop = map(int, name.rpartition("/")[2].split("-"))
            by_stop[stop] = max((start, stop, name), by_stop.get(stop, (-1, 0, "")))
        chain = [(head.base, 0, "")]
        while chain[-1][0] > 0:
            if chain[-1][0] not in by_stop:
                raise Unavailable(
                    "file_store_unavailable", "A part of this log is missing from the file store."
                )
            chain.append(by_stop[chain[-1][0]])
        return chain[:0:-1]


def _entries(text: str, position: int, offset: int, end: int) -> Iterator[LogEntry]:
    for line in text.split("\n")[:-1]:
        if position >= end:
            return
        chunk = Chunk(*json.loads(line))
        if position + chunk.lines > offset:
            for message in chunk.text.split("\n")[max(0, offset - position) : end - position]:
                yield LogEntry(
                    timestamp=chunk.timestamp, message=message, stream=chunk.stream, attempt=chunk.attempt
                )
        position += chunk.lines

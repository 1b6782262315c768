"""The writing end of one task's log."""

import logging
import threading
import time

from orchestrator.errors import SkirretError, StorageFull
from orchestrator.store.logs import Chunk, LogChange, Logs
from orchestrator.store.records import LogHead
from workers.executors.interface import StreamName

log = logging.getLogger(__name__)

MIB = 1024 * 1024
# Past this much unwritten text, the task waits for the log to catch up; if the store is away, lines are dropped.
MAX_BACKLOG = 8 * MIB
MAX_LINE = 64 * 1024
# A line that has no end yet, such as a prompt or a progress bar, is shown after this long.
PARTIAL_LINE_SECS = 2.0


class TaskLog:
    """The task's thread writes masked text; another calls `flush` a few times a second."""

    def __init__(
        self, logs: Logs, flow_id: str, task_id: str, attempt: int, head: LogHead, limit: int
    ) -> None:
        self._logs, self._flow_id, self._task_id, self._attempt = logs, flow_id, task_id, attempt
        self._head = head
        self._room = limit - head.total_bytes
        self._changed = threading.Lock()
        self._flushing = threading.Lock()
        self._partial: dict[StreamName, tuple[float, str]] = {}
        self._chunks: list[Chunk] = []
        self._backlog = 0
        self._dropped = 0
        self._unconfirmed: tuple[LogChange, int] | None = None
        self._failing = self._closed = False

    @property
    def is_behind(self) -> bool:
        return self._backlog > MAX_BACKLOG and not self._failing

    def write(self, stream: StreamName, text: str) -> None:
        with self._changed:
            since, start = self._partial.pop(stream, (time.monotonic(), ""))
            lines, ended, rest = (start + text).rpartition("\n")
            if ended:
                since = time.monotonic()
                self._add(stream, lines)
            if len(rest) >= MAX_LINE:
                self._add(stream, rest)
            elif rest:
                self._partial[stream] = (since, rest)

    def flush(self, token: str) -> None:
        with self._flushing:
            if self._closed:
                return
            self._end_partial_lines(time.monotonic() - PARTIAL_LINE_SECS)
            try:
                self._unconfirmed = self._unconfirmed or self._next_change()
                self._confirm(token)
                self._failing = False
            except SkirretError:
                self._failing = True

    def close(self, token: str) -> LogChange | None:
        """The last change, for the caller to send with its report. May be called again if it raises."""
        with self._flushing:
            self._closed = True
            self._end_partial_lines(float("inf"))
            try:
                self._confirm(token)
            except StorageFull:
                self._unconfirmed = None
            try:
                change = self._next_change()
            except SkirretError as error:
                # The result matters more than the log.
                log.warning(
                    "Lost the end of a log: %s",
                    error,
                    extra={"flow_id": self._flow_id, "task_id": self._task_id},
                )
                return None
            return change[0] if change else None

    def _next_change(self) -> tuple[LogChange, int] | None:
        with self._changed:
            if self._dropped and (self._closed or self._backlog < MAX_BACKLOG):
                self._append("system", f"[{self._dropped} lines were lost while the log could not be stored]")
                self._dropped = 0
            chunks = self._chunks[:]
        if not chunks:
            return None
        return self._logs.prepare(self._flow_id, self._task_id, self._head, chunks), len(chunks)

    def _confirm(self, token: str) -> None:
        """A change whose fate is unknown is sent again as it was: it cannot apply twice."""
        if self._unconfirmed is None:
            return
        change, count = self._unconfirmed
        self._logs.append(token, change)
        with self._changed:
            self._head, self._unconfirmed = change.head, None
            self._backlog -= sum(len(chunk.text) + 1 for chunk in self._chunks[:count])
            del self._chunks[:count]

    def _end_partial_lines(self, before: float) -> None:
        with self._changed:
            for stream, (since, text) in list(self._partial.items()):
                if since < before:
                    del self._partial[stream]
                    self._add(stream, text)

    def _add(self, stream: StreamName, text: str) -> None:
        if self._room <= 0:
            return
        if self._failing and self._backlog > MAX_BACKLOG:
            self._dropped += text.count("\n") + 1
            return
        data = text.encode(errors="replace")
        self._append(stream, data[: self._room].decode(errors="ignore"))
        self._room -= len(data) + 1
        if self._room <= 0:
            self._append("system", "[The log has reached max_log_bytes; the rest is not kept]")

    def _append(self, stream: StreamName, text: str) -> None:
        self._chunks.append(Chunk(int(time.time() * 1000), stream, self._attempt, text.count("\n") + 1, text))
        self._backlog += len(text) + 1

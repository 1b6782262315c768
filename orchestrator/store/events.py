"""A flow's events. The stream holds only what changed; a read fills in the rest from the tasks."""

import json
import time
from collections.abc import Mapping
from typing import get_args

from orchestrator.model.base import JsonObject
from orchestrator.model.times import from_millis, rfc3339
from orchestrator.model.views import Event, WaitReason
from orchestrator.store import keys
from orchestrator.store.connection import SOCKET_TIMEOUT_SECS, Connection
from orchestrator.store.outputs import IN_FILE, Outputs
from orchestrator.store.records import TaskRecord, find_tasks, read_flow
from orchestrator.store.task_views import STATES

WAITS = get_args(WaitReason)
# Outputs in the file store can be megabytes each, so one read takes only a few.
LARGE_OUTPUTS_PER_READ = 8


class Events:
    def __init__(self, connection: Connection, outputs: Outputs) -> None:
        self._connection = connection
        self._outputs = outputs

    def last_id(self, flow_id: str) -> str:
        with self._connection.redis() as client:
            entries = client.xrevrange(keys.EVENTS(flow_id), count=1)
        return str(entries[0][0]) if entries else "0"

    def read(self, flow_id: str, after: str = "0", *, block_secs: float = 0, limit: int = 500) -> list[Event]:
        entries = self._entries(flow_id, after, block_secs, limit)
        if not entries:
            return []
        ids = list({entry["subject"] for _, entry in entries if entry["kind"] in STATES})
        records = find_tasks(self._connection, read_flow(self._connection, flow_id), ids) if ids else {}
        ids = [id for id, record in records.items() if record.has_output]
        stowed = dict(zip(ids, self._connection.fields(keys.OUTPUTS(flow_id), ids), strict=True))
        events: list[Event] = []
        large = 0
        for id, entry in entries:
            kind, subject = entry["kind"], entry["subject"]
            if kind not in STATES:
                events.append(_other_event(id, flow_id, kind, subject, entry["detail"]))
                continue
            record = records.get(subject)
            data = _task_state(subject, kind, int(entry["detail"]), int(id.partition("-")[0]), record)
            # Only the latest output is kept, so only the event of the task's present state has one.
            if record and _is_present_state(record, kind, data["attempt"]):
                data["output"] = self._outputs.load(flow_id, stowed.get(subject))
                large += (stowed.get(subject) or "").startswith(IN_FILE)
            events.append(Event(id=id, name="task_state", data=data))
            if large >= LARGE_OUTPUTS_PER_READ:
                break
        return events

    def _entries(
        self, flow_id: str, after: str, block_secs: float, limit: int
    ) -> list[tuple[str, Mapping[str, str]]]:
        deadline = time.monotonic() + block_secs
        while True:
            block_ms = round(min(deadline - time.monotonic(), SOCKET_TIMEOUT_SECS - 1) * 1000)
            with self._connection.redis() as client:
                streams = client.xread(
                    {keys.EVENTS(flow_id): after}, limit, block_ms if block_ms > 0 else None
                )
            if streams or time.monotonic() >= deadline - 0.001:
                return list(streams[0][1]) if streams else []


def _is_present_state(record: TaskRecord, kind: str, number: int) -> bool:
    return record.attempt == number and kind == (record.wait.reason if record.wait else record.phase)


def _task_state(task_id: str, kind: str, number: int, at: int, record: TaskRecord | None) -> JsonObject:
    state, status = STATES[kind]
    attempts = record.attempts() if record and kind != "ready" else []
    attempt = next((each for each in attempts if each.number == number), None)
    error = attempt.error if attempt else None
    if record and _is_present_state(record, kind, number):
        error, at = record.error, record.ended or at
    return {
        "task_id": task_id,
        "state": state,
        "status": status,
        "attempt": number,
        "waiting_for": kind if kind in WAITS else None,
        "output": None,
        "error": error if state in ("failed", "cancelled", "delayed") else None,
        "started_at": rfc3339(from_millis(attempt.started)) if attempt else None,
        "completed_at": rfc3339(from_millis(at)) if state in ("succeeded", "failed", "cancelled") else None,
    }


def _other_event(id: str, flow_id: str, kind: str, subject: str, detail: str) -> Event:
    if kind == "log":
        return Event(id=id, name="task_output", data={"task_id": subject, "log_count": int(detail)})
    if kind == "tasks_added":
        count, total = map(int, detail.split(":"))
        return Event(
            id=id, name="tasks_added", data={"task_id": subject, "count": count, "task_count": total}
        )
    if kind == "flow_retried":
        return Event(id=id, name="flow_retried", data={"flow_id": flow_id, "run": int(detail)})
    if kind == "webhook":
        return Event(
            id=id, name="webhook", data={"flow_id": flow_id, "status": subject, "error": detail or None}
        )
    return Event(
        id=id, name="flow_complete", data={"flow_id": flow_id, "state": subject, **json.loads(detail)}
    )

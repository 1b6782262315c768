"""Schedules, and the claim on a due time."""

import base64
import json
import uuid
from collections.abc import Mapping
from datetime import datetime

from orchestrator.errors import Conflict, NotFound
from orchestrator.model.schedule import DueRun, Schedule, ScheduledFlow, Timing
from orchestrator.model.times import from_millis
from orchestrator.model.views import FlowView
from orchestrator.store import keys
from orchestrator.store.connection import Connection

_SHOWN = (
    "queue",
    "name",
    "timing",
    "flow",
    "due",
    "last_triggered",
    "last_flow",
    "last_error",
    "created",
    "updated",
)


class Schedules:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def now(self) -> datetime:
        """The time by which schedules fall due."""
        return from_millis(self._connection.now())

    def create(
        self, queue_id: str, name: str | None, flow: ScheduledFlow, timing: Timing, due: datetime | None
    ) -> Schedule:
        schedule_id = str(uuid.uuid4())
        fields = {"name": json.dumps(name), "timing": timing.model_dump_json(), **_flow_fields(flow)}
        reply = self._connection.run(
            "create_schedule", id=schedule_id, queue=queue_id, fields=fields, due=_millis(due)
        )
        if reply.get("refused"):
            raise NotFound("queue", queue_id)
        return self.get(schedule_id)

    def update(
        self,
        before: Schedule,
        name: str | None,
        flow: ScheduledFlow | None,
        timing: Timing,
        due: datetime | None,
    ) -> Schedule:
        """Writes only what differs from `before`. `due` counts only with a new timing."""
        fields = _flow_fields(flow) if flow else {}
        if name != before.name:
            fields["name"] = json.dumps(name)
        timing_before = before.timing().model_dump_json()
        if timing != before.timing():
            fields["timing"] = timing.model_dump_json()
        reply = self._connection.run(
            "update_schedule", id=before.id, fields=fields, timing_before=timing_before, due=_millis(due)
        )
        if reply.get("refused") == "changed":
            raise Conflict(
                "schedule_changed", "The schedule was changed by another request; send yours again."
            )
        return self.get(before.id)

    def delete(self, schedule_id: str) -> None:
        self._connection.run("delete_schedule", id=schedule_id)

    def get(self, schedule_id: str) -> Schedule:
        if fields := self._read(schedule_id, *_SHOWN):
            return _schedule(schedule_id, fields)
        raise NotFound("schedule", schedule_id)

    def queue_of(self, schedule_id: str) -> str:
        if fields := self._read(schedule_id, "queue"):
            return fields["queue"]
        raise NotFound("schedule", schedule_id)

    def of_queue(self, queue_id: str) -> list[Schedule]:
        """Oldest first."""
        with self._connection.redis() as client:
            ids = client.zrange(keys.QUEUE_SCHEDULES(queue_id), 0, -1)
        return [_schedule(each, fields) for each in ids if (fields := self._read(each, *_SHOWN))]

    def claim(self, hold_secs: float) -> DueRun | None:
        while reply := self._connection.run("claim_schedule", hold_ms=round(hold_secs * 1000)):
            fields = self._read(reply["id"], "queue", "timing", "due", "source", "submitter")
            # Otherwise it was changed or deleted since the claim.
            if "due" in fields and int(fields["due"]) <= reply["now"]:
                return DueRun(
                    schedule_id=reply["id"],
                    queue_id=fields["queue"],
                    timing=Timing.model_validate_json(fields["timing"]),
                    source=base64.b64decode(fields["source"]),
                    submitter=fields["submitter"] or None,
                    due_at=from_millis(int(fields["due"])),
                    claimed_at=from_millis(reply["now"]),
                )
        return None

    def advance(
        self,
        run: DueRun,
        next_due: datetime | None,
        *,
        flow: FlowView | None = None,
        error: str | None = None,
    ) -> None:
        fired = {"flow": flow.id, "triggered": _millis(flow.created_at)} if flow else {}
        self._record(run, next=_millis(next_due), error=error, **fired)

    def postpone(self, run: DueRun, error: str) -> None:
        """Shows the error. The same due time is tried again when the claim runs out."""
        self._record(run, error=error, again=True)

    def _record(self, run: DueRun, **outcome: object) -> None:
        timing = run.timing.model_dump_json()
        self._connection.run(
            "advance_schedule", id=run.schedule_id, due=_millis(run.due_at), timing=timing, **outcome
        )

    def _read(self, schedule_id: str, *names: str) -> dict[str, str]:
        values = self._connection.fields(keys.SCHEDULE(schedule_id), names)
        return {name: value for name, value in zip(names, values, strict=True) if value is not None}


def _flow_fields(flow: ScheduledFlow) -> dict[str, str]:
    source = base64.b64encode(flow.source).decode()
    return {"flow": json.dumps(flow.document), "source": source, "submitter": flow.submitter or ""}


def _schedule(schedule_id: str, fields: Mapping[str, str]) -> Schedule:
    def time(name: str) -> datetime | None:
        return from_millis(int(fields[name])) if name in fields else None

    return Schedule(
        id=schedule_id,
        queue_id=fields["queue"],
        name=json.loads(fields["name"]),
        flow=json.loads(fields["flow"]),
        next_run_at=time("due"),
        last_triggered_at=time("last_triggered"),
        last_flow_id=fields.get("last_flow"),
        last_error=fields.get("last_error"),
        created_at=from_millis(int(fields["created"])),
        updated_at=from_millis(int(fields["updated"])),
        **json.loads(fields["timing"]),
    )


def _millis(moment: datetime | None) -> int | None:
    return None if moment is None else round(moment.timestamp() * 1000)

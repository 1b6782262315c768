"""`Client.schedules`."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from skirret.client.queues import queue_path
from skirret.client.resource import API, Json, Record, Resource
from skirret.client.transport import segment

FlowData = Mapping[str, Json] | Sequence[Mapping[str, Json]] | str
"""A flow as data, or as the text of its file."""


class Schedule(Record):
    id: str
    queue_id: str
    name: str | None = None
    cron: str
    timezone: str
    enabled: bool
    flow: Json
    last_triggered_at: datetime | None = None
    next_run_at: datetime | None = None
    last_flow_id: str | None = None
    last_error: str | None = None
    """Why its flow was refused the last time that it was due."""


class Schedules(Resource):
    def create(
        self,
        cron: str,
        flow: FlowData,
        queue: str = "default",
        *,
        name: str | None = None,
        timezone: str = "UTC",
        enabled: bool = True,
    ) -> Schedule:
        body = {"cron": cron, "flow": flow, "name": name, "timezone": timezone, "enabled": enabled}
        answer = self._transport.request("POST", f"{queue_path(queue)}/schedules", json=body)
        return Schedule.from_answer(answer)

    def get(self, schedule_id: str) -> Schedule:
        return Schedule.from_answer(self._transport.request("GET", _path(schedule_id)))

    def update(
        self,
        schedule_id: str,
        *,
        cron: str | None = None,
        flow: FlowData | None = None,
        name: str | None = None,
        timezone: str | None = None,
        enabled: bool | None = None,
    ) -> Schedule:
        """Changes what is given, and keeps the rest."""
        given = {"cron": cron, "flow": flow, "name": name, "timezone": timezone, "enabled": enabled}
        body = {field: value for field, value in given.items() if value is not None}
        return Schedule.from_answer(self._transport.request("PUT", _path(schedule_id), json=body))

    def delete(self, schedule_id: str) -> None:
        self._transport.request("DELETE", _path(schedule_id))

    def list(self, queue: str = "default") -> list[Schedule]:
        answer = self._transport.request("GET", f"{queue_path(queue)}/schedules")
        return Schedule.list_from_answer(answer)


def _path(schedule_id: str) -> str:
    return f"{API}/schedules/{segment(schedule_id)}"

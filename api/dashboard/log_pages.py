"""A task's log: a stretch of it for the task's panel, and all of it as a file."""

from collections.abc import Iterator

from flask import Response
from pydantic import Field

from api.dashboard.rendering import render
from api.file_streams import attachment
from api.routing import Call, Routes, on_flow
from orchestrator.access.permissions import READ
from orchestrator.model.base import Model

routes = Routes("Dashboard", prefix="/flows/{flow_id}")

LINES_PER_STRETCH = 500
LINES_PER_READ = 10_000


class LogOf(Model):
    task: str


class Stretch(LogOf):
    start: int = Field(0, ge=0)
    end: int | None = Field(None, ge=0)


@routes.get("/log", on_flow(READ), documented=False)
def show_stretch(call: Call, flow_id: str, query: Stretch) -> Response:
    """The last lines between `start` and `end`."""
    count, _ = call.store.logs.page(flow_id, query.task, offset=0, limit=0)
    end = count if query.end is None else min(count, query.end)
    start = min(end, max(query.start, end - LINES_PER_STRETCH))
    # One more, to tell whether the first line opens an attempt.
    lead = min(start, 1)
    _, entries = call.store.logs.page(flow_id, query.task, offset=start - lead, limit=end - start + lead)
    before = entries[0].attempt if lead and entries else 1
    return render("flow/log.html", entries=entries[lead:], start=start, attempt_before=before)


@routes.get("/log.txt", on_flow(READ), documented=False)
def download_log(call: Call, flow_id: str, query: LogOf) -> Response:
    count, _ = call.store.logs.page(flow_id, query.task, offset=0, limit=0)

    def chunks() -> Iterator[bytes]:
        for offset in range(0, count, LINES_PER_READ):
            _, entries = call.store.logs.page(flow_id, query.task, offset=offset, limit=LINES_PER_READ)
            yield "".join(f"{entry.message}\n" for entry in entries).encode(errors="replace")

    return attachment(chunks(), f"{query.task.replace('/', '_')}.log", "text/plain; charset=utf-8")

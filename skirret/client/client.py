"""The client's front: flows and their tasks. Everything else hangs on it as a group of routes."""

import math
import os
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Literal, Self

from skirret.client.artifacts import Artifacts, Destination, download, flow_path
from skirret.client.events import Outage, read_events
from skirret.client.fleet import Fleet
from skirret.client.jobs import Jobs
from skirret.client.keys import Keys
from skirret.client.queues import Queues, queue_path
from skirret.client.records import (
    Event,
    Flow,
    FlowDetail,
    FlowState,
    LogEntry,
    Task,
    TaskOutline,
    TaskStatus,
    Validation,
)
from skirret.client.resource import API, PAGE_SIZE, Document, Json, JsonObject, Page, encode, read_pages
from skirret.client.schedules import Schedules
from skirret.client.tools import Tools
from skirret.client.transport import Transport, segment
from skirret.client.workflows import Workflows
from skirret.errors import Unavailable, Unreachable, WaitTimeout
from skirret.local import find_server

_LONG_POLL_SECS = 30


class Client:
    """Talks to a Skirret server. One client may be shared between threads.

    With no `url` or `api_key`, it reads SKIRRET_URL and SKIRRET_API_KEY, and then looks for a server that
    runs from `data_dir`. A request that fails in passing is sent again, up to `retries` times, where that is
    safe. `wait` and `events` go on through an outage of up to `outage_secs`.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        data_dir: str | os.PathLike[str] | None = None,
        timeout: float = 120,
        retries: int = 3,
        outage_secs: float = 300,
    ) -> None:
        url, api_key = find_server(
            url or os.environ.get("SKIRRET_URL"),
            api_key or os.environ.get("SKIRRET_API_KEY"),
            Path(data_dir) if data_dir else None,
        )
        self._transport = Transport(url, api_key, timeout=timeout, retries=retries)
        self._outage_secs = outage_secs
        self.url = self._transport.url
        self.artifacts = Artifacts(self._transport)
        self.jobs = Jobs(self._transport)
        self.keys = Keys(self._transport)
        self.queues = Queues(self._transport)
        self.schedules = Schedules(self._transport)
        self.tools = Tools(self._transport)
        self.workflows = Workflows(self._transport)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def submit(
        self,
        flow: Document,
        queue: str = "default",
        *,
        backend: str | None = None,
        idempotency_key: str | None = None,
    ) -> Flow:
        """Returns once the flow is stored. The same `idempotency_key` gives the same flow again."""
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        path, params = f"{queue_path(queue)}/flows", {"backend": backend}
        answer = self._transport.request("POST", path, params=params, data=encode(flow), headers=headers)
        return Flow.from_answer(answer)

    def run(
        self,
        flow: Document,
        queue: str = "default",
        *,
        backend: str | None = None,
        idempotency_key: str | None = None,
        timeout: float | None = None,
    ) -> FlowDetail:
        """Submits a flow and waits for its end, whichever that is: look at `state`."""
        submitted = self.submit(flow, queue, backend=backend, idempotency_key=idempotency_key)
        return self.flow(self.wait_for_end(submitted.id, timeout).id)

    def validate(self, flow: Document, queue: str | None = None, *, backend: str | None = None) -> Validation:
        """Raises InvalidInput if the server would refuse the flow."""
        params = {"queue": queue, "backend": backend}
        answer = self._transport.request(
            "POST", f"{API}/validate", params=params, data=encode(flow), repeatable=True
        )
        return Validation.from_answer(answer)

    def wait(self, flow_id: str, timeout: float | None = None) -> FlowDetail:
        """The flow with its tasks, once it has ended. Raises WaitTimeout after `timeout` seconds."""
        return self.flow(self.wait_for_end(flow_id, timeout).id)

    def wait_for_end(self, flow_id: str, timeout: float | None = None) -> Flow:
        """As `wait`, without fetching the tasks."""
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        outage = Outage(self._transport, self._outage_secs)
        # Only a server that has answered is waited for through an outage, so a first request is a quick one.
        seconds = max(min(deadline - time.monotonic(), _LONG_POLL_SECS), 0) if self._transport.answered else 0
        while True:
            try:
                params = {"tasks": False, "wait": round(seconds, 3)}
                answer = self._transport.request("GET", flow_path(flow_id), params=params, patience=seconds)
            except (Unreachable, Unavailable) as error:
                outage.sit_out(error)
            else:
                if (flow := Flow.from_answer(answer)).state != "running":
                    return flow
                outage.over()
            seconds = min(deadline - time.monotonic(), _LONG_POLL_SECS)
            if seconds <= 0:
                raise WaitTimeout(f"Flow {flow_id} has not ended after {timeout:g} s.")

    def flow(self, flow_id: str) -> FlowDetail:
        return FlowDetail.from_answer(self._transport.request("GET", flow_path(flow_id)))

    def status(self, flow_id: str) -> Flow:
        """The flow without its tasks."""
        return Flow.from_answer(self.request("GET", flow_path(flow_id), params={"tasks": False}))

    def flows(
        self,
        queue: str | None = None,
        *,
        state: FlowState | None = None,
        name: str | None = None,
        limit: int = 100,
        offset: int = 0,
    ) -> list[Flow]:
        """Newest first."""
        path = f"{queue_path(queue) if queue else API}/flows"
        found: list[Flow] = []
        while wanted := min(limit - len(found), PAGE_SIZE):
            params = {"state": state, "name": name, "limit": wanted, "offset": offset + len(found)}
            page = Flow.list_from_answer(self.request("GET", path, params=params))
            found += page
            if len(page) < wanted:
                break
        return found

    def cancel(self, flow_id: str) -> None:
        self._transport.request("DELETE", flow_path(flow_id), repeatable=True)

    def retry(self, flow_id: str, rerun: Sequence[str] = ()) -> Flow:
        """Runs again what failed or was cancelled, and the tasks in `rerun` with all that follows them."""
        body = {"from": [rerun] if isinstance(rerun, str) else list(rerun)}
        return Flow.from_answer(self.request("POST", f"{flow_path(flow_id)}/retry", json=body))

    def task(self, flow_id: str, task_id: str) -> Task:
        return Task.from_answer(self.request("GET", _task_path(flow_id, task_id)))

    def tasks(self, flow_id: str, *, status: TaskStatus | None = None, tool: str | None = None) -> list[Task]:
        found = read_pages(self._transport, f"{flow_path(flow_id)}/tasks", {"status": status, "tool": tool})
        return [Task.from_answer(each) for each in found]

    def outline(self, flow_id: str) -> list[TaskOutline]:
        """Every task's state and dependencies, without the bulk of their outputs."""
        found = self.request("GET", f"{flow_path(flow_id)}/outline")
        return TaskOutline.list_from_answer(found)

    def logs(self, flow_id: str, task_id: str, *, offset: int = 0) -> Iterator[LogEntry]:
        """The log as it stands, over all attempts, fetched page by page. `offset=-20` gives the last 20."""
        path = f"{_task_path(flow_id, task_id)}/log"
        if offset < 0:
            offset = max(self.log_length(flow_id, task_id) + offset, 0)
        return map(LogEntry.from_answer, read_pages(self._transport, path, {}, offset))

    def log_length(self, flow_id: str, task_id: str) -> int:
        """How many entries the log has now."""
        answer = self.request("GET", f"{_task_path(flow_id, task_id)}/log", params={"limit": 1})
        return Page.from_answer(answer).count

    def events(self, flow_id: str, *, after: str | None = None, logs: bool = True) -> Iterator[Event]:
        """The flow's history and then its news, each event once, until the flow ends."""
        outage = Outage(self._transport, self._outage_secs)
        return read_events(self._transport, flow_path(flow_id), after, logs, outage)

    def ack(
        self,
        flow_id: str,
        task_id: str,
        status: Literal["success", "failed"] = "success",
        *,
        output: Json = None,
        error: str | None = None,
        retryable: bool = False,
        approved_by: str | None = None,
        code: str | None = None,
    ) -> None:
        """Answers a task that waits for a callback or an approval."""
        body = {"status": status, "output": output, "error": error, "retryable": retryable}
        signature = {"approved_by": approved_by, "code": code}
        self.request("POST", f"{_task_path(flow_id, task_id)}/ack", json=body | signature)

    def approve(self, flow_id: str, task_id: str, *, code: str | None = None, by: str | None = None) -> None:
        """With no `code`, it approves whatever the task is asking now."""
        self.ack(flow_id, task_id, approved_by=by, code=code or self._approval_code(flow_id, task_id))

    def reject(
        self,
        flow_id: str,
        task_id: str,
        *,
        code: str | None = None,
        by: str | None = None,
        reason: str | None = None,
    ) -> None:
        error = reason or (f"Rejected by {by}." if by else "Rejected.")
        code = code or self._approval_code(flow_id, task_id)
        self.ack(flow_id, task_id, "failed", error=error, approved_by=by, code=code)

    def export(self, flow_id: str, *, with_artifacts: bool = False) -> JsonObject:
        params = {"with_artifacts": with_artifacts}
        return dict(self.request("GET", f"{flow_path(flow_id)}/export", params=params))

    def export_to(
        self,
        flow_id: str,
        destination: Destination,
        *,
        with_artifacts: bool = False,
        format: Literal["json", "tar"] = "json",
    ) -> None:
        """Streams the export to a path or an open file."""
        params = {"with_artifacts": with_artifacts, "format": format}
        download(self._transport, f"{flow_path(flow_id)}/export", destination, params)

    def workers(self) -> Fleet:
        return Fleet.from_answer(self.request("GET", f"{API}/workers"))

    def ready(self) -> bool:
        """Whether the server and its store can take work."""
        try:
            self._transport.request("GET", "/readyz", repeatable=False)
        except (Unreachable, Unavailable):
            return False
        return True

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return self._transport.send("GET", "/metrics").data.decode()

    def request(
        self,
        method: str,
        path: str,
        *,
        params: Mapping[str, object] | None = None,
        json: Json = None,
        data: bytes | None = None,
    ) -> Json:
        """Calls any route, such as `/openapi.json`, and returns its JSON."""
        return self._transport.request(method.upper(), path, params=params, json=json, data=data)

    def _approval_code(self, flow_id: str, task_id: str) -> str | None:
        output = self.task(flow_id, task_id).output
        return output.get("code") if isinstance(output, dict) and output.get("awaiting_approval") else None


def _task_path(flow_id: str, task_id: str) -> str:
    return f"{flow_path(flow_id)}/tasks/{segment(task_id)}"

"""`skirret logs`."""

import itertools
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from skirret.client import Client, LogEntry
from skirret.client.resource import JsonObject
from skirret.commands.options import FlowId, with_client
from skirret.errors import NotFound
from skirret.terminal.narration import log_lines
from skirret.terminal.output import one_line, print_json, say

_ENDED = ("succeeded", "failed", "cancelled")
_BATCH = 500


@with_client
def logs(
    client: Client,
    flow_id: FlowId,
    task_id: Annotated[str | None, typer.Argument(metavar="[TASK]", help="[default: every task]")] = None,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Go on until the task or flow ends.")
    ] = False,
    tail: Annotated[
        int | None, typer.Option("--tail", "-n", min=0, metavar="N", help="Start N lines before the end.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each entry.")] = False,
) -> None:
    """Print what a flow's tasks wrote. Ctrl-C leaves the flow running."""
    tasks = client.outline(flow_id) if task_id is None else [client.task(flow_id, task_id)]
    started = [task.id for task in tasks if task.started_at]
    tails = {} if tail is None else dict.fromkeys(started, tail)
    printer = Printer(client, flow_id, tails, named=task_id is None, as_json=as_json)
    ended = all(task.state in _ENDED for task in tasks)
    if task_id is None and (follow or ended):
        # One stream brings every log, where asking for each would take a request a task.
        for event in client.events(flow_id):
            if event.name == "task_output":
                printer.hear(event.data)
        return
    for each in started:
        printer.catch_up(each)
    if task_id is not None and follow and not ended:
        _follow_task(client, flow_id, task_id, printer)


def _follow_task(client: Client, flow_id: str, task_id: str, printer: "Printer") -> None:
    for event in client.events(flow_id, logs=False):
        if event.data.get("task_id") != task_id:
            continue
        if event.name == "task_output":
            printer.hear(event.data)
        # The history of a flow that was retried holds earlier endings too.
        elif event.data.get("state") in _ENDED and client.task(flow_id, task_id).state in _ENDED:
            printer.catch_up(task_id)
            return


class Printer:
    def __init__(
        self, client: Client, flow_id: str, tails: dict[str, int], *, named: bool, as_json: bool
    ) -> None:
        """Of a task in `tails`, it starts that many entries before the end."""
        self._printed: dict[str, int] = {}
        self._client = client
        self._flow_id = flow_id
        self._tails = tails
        self._named = named
        self._as_json = as_json

    def hear(self, news: JsonObject) -> None:
        """A `task_output` event holds only the newest entries. Any before those are fetched."""
        task_id, count, entries = news["task_id"], news["log_count"], news.get("entries", [])
        missing = count - self._position(task_id, lambda: count)
        if missing > len(entries):
            self.catch_up(task_id)
        elif missing > 0:
            self._print(task_id, [LogEntry.model_validate(each) for each in entries[-missing:]])

    def catch_up(self, task_id: str) -> None:
        try:
            offset = self._position(task_id, lambda: self._client.log_length(self._flow_id, task_id))
            entries = self._client.logs(self._flow_id, task_id, offset=offset)
            while batch := list(itertools.islice(entries, _BATCH)):
                self._print(task_id, batch)
        except NotFound as error:
            # A generator that ran again has dropped the task.
            if error.code != "task_not_found":
                raise

    def _position(self, task_id: str, length: Callable[[], int]) -> int:
        if task_id not in self._printed:
            self._printed[task_id] = max(length() - self._tails[task_id], 0) if task_id in self._tails else 0
        return self._printed[task_id]

    def _print(self, task_id: str, entries: list[LogEntry]) -> None:
        self._printed[task_id] += len(entries)
        if self._as_json:
            for entry in entries:
                print_json({"task_id": task_id, **entry.model_dump()}, indent=None)
        elif self._named or sys.stdout.isatty():
            prefix = f"{one_line(task_id)} | " if self._named else ""
            say("\n".join(prefix + line for entry in entries for line in log_lines(entry.message)))
        else:
            # One task's log, on its way to a file or a program, stays as it was written.
            text = "".join(entry.message.removesuffix("\n") + "\n" for entry in entries)
            sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
            sys.stdout.buffer.flush()

"""`skirret logs`."""

import itertools
import sys
from typing import Annotated

import typer

from skirret.client import Client, LogEntry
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
    printer = Printer(client, flow_id, named=task_id is None, as_json=as_json)
    tasks = client.outline(flow_id) if task_id is None else [client.task(flow_id, task_id)]
    for task in tasks:
        if task.started_at:
            if tail is not None:
                printer.printed[task.id] = max(client.log_length(flow_id, task.id) - tail, 0)
            printer.catch_up(task.id)
    if not follow or (task_id and tasks[0].state in _ENDED):
        return
    # Events only say that a log has grown. Reading the log itself leaves nothing out, however fast it grows.
    for event in client.events(flow_id, logs=False):
        subject = event.data.get("task_id")
        if subject is None or task_id not in (None, subject):
            continue
        if event.name == "task_output" and event.data["log_count"] > printer.printed.get(subject, 0):
            printer.catch_up(subject)
        # The history of a flow that was retried holds earlier endings too.
        elif task_id and event.data.get("state") in _ENDED and client.task(flow_id, task_id).state in _ENDED:
            printer.catch_up(task_id)
            return


class Printer:
    def __init__(self, client: Client, flow_id: str, *, named: bool, as_json: bool) -> None:
        self.printed: dict[str, int] = {}
        self._client = client
        self._flow_id = flow_id
        self._named = named
        self._as_json = as_json

    def catch_up(self, task_id: str) -> None:
        entries = self._client.logs(self._flow_id, task_id, offset=self.printed.setdefault(task_id, 0))
        try:
            while batch := list(itertools.islice(entries, _BATCH)):
                self._print(task_id, batch)
                self.printed[task_id] += len(batch)
        except NotFound as error:
            # A generator that ran again has dropped the task.
            if error.code != "task_not_found":
                raise

    def _print(self, task_id: str, entries: list[LogEntry]) -> None:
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

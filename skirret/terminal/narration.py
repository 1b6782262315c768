"""Tells a flow's events, one line each."""

import json
from collections.abc import Container
from typing import Literal

from skirret.client import Event
from skirret.client.resource import Json, JsonObject
from skirret.terminal.display import Display
from skirret.terminal.output import counted, duration, one_line
from skirret.terminal.progress import Progress, TaskProgress

Verbosity = Literal["quiet", "normal", "full"]

_MOST_LINES_PER_TASK = 200
_LONGEST_LINE = 1000
# Past this, a line for each task would only make a terminal scroll; the bar counts them.
_MOST_TASKS_LISTED = 200


def brief(output: Json) -> str:
    """An output in one line, unless it is a program's, which its log shows."""
    if output in (None, {}) or (isinstance(output, dict) and "exit_code" in output):
        return ""
    if isinstance(output, dict) and isinstance(output.get("generated_count"), int):
        return f"generated {counted(output['generated_count'], 'task')}"
    return one_line(json.dumps(output, ensure_ascii=False), 120)


class Narrator:
    def __init__(
        self, display: Display, progress: Progress, verbosity: Verbosity, generators: Container[str]
    ) -> None:
        """What `generators` print is a list of tasks, which is not worth showing."""
        self._generators = generators
        self._display = display
        self._progress = progress
        self._verbosity = verbosity

    def tell(self, event: Event) -> None:
        if event.name == "task_state":
            if task := self._progress.update(event.data):
                self._state(task, event.data)
        elif event.name == "task_output":
            self._output(self._progress.task(event.data["task_id"]), event.data)
        elif event.name == "tasks_added":
            self._progress.total = event.data.get("task_count", self._progress.total)
        elif event.name == "webhook" and event.data.get("error"):
            self._display.line(f"warning: the webhook failed: {one_line(event.data['error'])}", "attention")

    def recall(self, event: Event) -> None:
        """Takes in an event from before a retry, and says nothing."""
        if event.name == "task_state" and event.data["state"] == "succeeded":
            self._progress.update(event.data)
        elif event.name == "task_output":
            self._progress.task(event.data["task_id"]).lines_written = event.data["log_count"]

    def _state(self, task: TaskProgress, change: JsonObject) -> None:
        name, took, error = (
            one_line(task.id),
            duration(task.started_at, task.completed_at),
            change.get("error"),
        )
        crowded = self._display.live and self._progress.total > _MOST_TASKS_LISTED
        if task.status == "failed":
            self._display.line(f"failed     {name}  {took}  {one_line(error or '')}", "bad")
        elif self._verbosity == "quiet":
            return
        elif task.status == "retrying":
            self._display.line(f"retrying   {name}  {one_line(error or '')}", "attention")
        elif crowded:
            return
        elif task.status == "completed":
            details = "  ".join(filter(None, [name, took, brief(change.get("output"))]))
            self._display.line(f"succeeded  {details}", "good")
        elif task.status in ("skipped", "cancelled"):
            self._display.line(f"{task.status:<11}{name}", "faint")
        elif task.status == "dep_failed":
            self._display.line(f"not run    {name}  a dependency failed", "faint")
        elif self._display.live:
            return
        elif task.status == "submitted":
            if task.waiting_for:
                self._display.line(f"submitted  {name}")
        elif task.status == "waiting":
            self._display.line(f"waiting    {name}  {task.activity.removeprefix('waiting ')}")
        elif task.status == "running":
            self._display.line(f"started    {name}{f'  attempt {task.attempt}' if task.attempt > 1 else ''}")

    def _output(self, task: TaskProgress, news: JsonObject) -> None:
        if self._verbosity == "quiet":
            return
        name, full = one_line(task.id, 60), self._verbosity == "full"
        missed, task.lines_written = news["offset"] - task.lines_written, news["log_count"]
        if missed > 0 and (full or task.lines_shown < _MOST_LINES_PER_TASK):
            self._display.line(f"{name} | ({counted(missed, 'line')} went by too fast to show)", "faint")
        # A resumed stream repeats entries. A log that has shrunk is that of a task generated anew.
        repeated = -missed if 0 <= -missed <= len(news["entries"]) else 0
        for entry in news["entries"][repeated:]:
            if entry["stream"] == "stdout" and task.id in self._generators and not full:
                continue
            if task.lines_shown >= _MOST_LINES_PER_TASK and not full:
                self._leave_out(task)
                return
            task.lines_shown += 1
            for line in log_lines(entry["message"]):
                text = line if full or len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}..."
                self._display.line(f"{name} | {text}", "faint" if entry["stream"] == "system" else "plain")

    def _leave_out(self, task: TaskProgress) -> None:
        if task.lines_shown == _MOST_LINES_PER_TASK:
            task.lines_shown += 1
            self._display.line(
                f"{one_line(task.id, 60)} | (the rest is left out; --verbose shows it)", "faint"
            )


def log_lines(message: str) -> list[str]:
    """An entry's lines. Of a line that a progress bar has overwritten, the last version is kept."""
    return [line.rstrip("\r").rpartition("\r")[2] for line in message.removesuffix("\n").split("\n")]

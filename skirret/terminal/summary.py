"""The last word on a flow: what it made, why it failed, and how it ended."""

import json
from collections import Counter
from collections.abc import Sequence

from skirret.client import Client, Flow, TaskOutline
from skirret.terminal.display import Display, Tone
from skirret.terminal.narration import brief, log_lines
from skirret.terminal.output import counted, duration, one_line

_MOST_TASKS = 10
_LOG_LINES = 15
_RESULT_LINES = 40
_WORDS = {"completed": "succeeded", "dep_failed": "not run"}


def describe(flow: Flow) -> str:
    return f"{one_line(flow.name)} ({flow.id})" if flow.name else flow.id


def tally(tasks: Sequence[TaskOutline]) -> str:
    counts = Counter(_WORDS.get(task.status, task.status) for task in tasks)
    return ", ".join(f"{count:,} {word}" for word, count in counts.most_common()) or "no tasks"


def summarize(client: Client, flow: Flow, display: Display, *, logs_shown: bool) -> None:
    tasks = client.outline(flow.id)
    needed = {name for task in tasks for name in task.depends_on}
    last = [task for task in tasks if task.status == "completed" and task.id not in needed]
    if len(last) <= _MOST_TASKS:
        for task in last:
            _result(client, flow, task.id, display, logs_shown)
    explain_failures(client, flow, tasks, display)
    tone: Tone = "good" if flow.state == "succeeded" else "bad"
    ending = {"cancelled": "was cancelled after", "running": "has run for"}.get(
        flow.state, f"{flow.state} in"
    )
    display.line()
    display.line(
        f"Flow {describe(flow)} {ending} {duration(flow.created_at, flow.completed_at)}: {tally(tasks)}.",
        tone,
    )


def explain_failures(client: Client, flow: Flow, tasks: Sequence[TaskOutline], display: Display) -> None:
    failed = [task.id for task in tasks if task.status == "failed"]
    for task_id in failed[:_MOST_TASKS]:
        task = client.task(flow.id, task_id)
        attempts = f" after {len(task.attempts)} attempts" if len(task.attempts) > 1 else ""
        display.line()
        display.line(f"{one_line(task.id)} failed{attempts}: {(task.error or '').strip()[:4000]}", "bad")
        entries = list(client.logs(flow.id, task_id, offset=-_LOG_LINES))
        for entry in entries:
            if entry.attempt == entries[-1].attempt:
                _quote(log_lines(entry.message), display)
        if not entries and (output := brief(task.output)):
            _quote([output], display)
        if task.child_flow_id:
            child = client.status(task.child_flow_id)
            explain_failures(client, child, client.outline(child.id), display)
    if len(failed) > _MOST_TASKS:
        display.line()
        display.line(f"... and {counted(len(failed) - _MOST_TASKS, 'more failed task')}.", "bad")


def _result(client: Client, flow: Flow, task_id: str, display: Display, logs_shown: bool) -> None:
    """The output of a task that nothing depends on, unless it has been seen whole already."""
    output = client.task(flow.id, task_id).output
    if isinstance(output, dict) and "exit_code" in output:
        text = "" if logs_shown else str(output.get("stdout") or "").rstrip()
    elif not brief(output) or (logs_shown and not brief(output).endswith("...")):
        text = ""
    else:
        text = json.dumps(output, indent=2, ensure_ascii=False)
    if text:
        lines = text.split("\n")
        display.line()
        display.line(f"Output of {one_line(task_id)}:")
        _quote(lines[:_RESULT_LINES], display)
        if len(lines) > _RESULT_LINES:
            display.line(f"    ({counted(len(lines) - _RESULT_LINES, 'more line')}; --json has all)", "faint")


def _quote(lines: Sequence[str], display: Display) -> None:
    for line in lines:
        display.line(f"    {line if len(line) <= 500 else f'{line[:500]}...'}")

"""`skirret list` and `skirret status`."""

from typing import Annotated

import typer

from skirret.client import Client, Task, TaskOutline
from skirret.client.records import FlowState
from skirret.commands.options import FlowId, JsonFlag, with_client
from skirret.terminal.display import Display
from skirret.terminal.output import duration, one_line, print_json, print_table, say
from skirret.terminal.progress import activity
from skirret.terminal.summary import describe, explain_failures, tally

_MOST_ROWS = 200
_MOST_REASONS = 20
_ATTENTION = ["failed", "running", "retrying", "waiting", "submitted", "pending"]


@with_client
def list_flows(
    client: Client,
    queue: Annotated[str | None, typer.Option("--queue", "-q", metavar="ID", help="Of this queue.")] = None,
    state: Annotated[FlowState | None, typer.Option(help="In this state.")] = None,
    name: Annotated[str | None, typer.Option(help="With this in their name.")] = None,
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="At most this many.")] = 20,
    offset: Annotated[int, typer.Option(min=0, metavar="N", help="After skipping this many.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """List flows, newest first."""
    flows = client.flows(queue, state=state, name=name, limit=limit, offset=offset)
    if as_json:
        print_json(flows)
        return
    rows = (
        [
            flow.id,
            flow.queue_id,
            flow.state,
            f"{flow.tasks_succeeded}/{flow.task_count}",
            flow.created_at,
            duration(flow.created_at, flow.completed_at),
            one_line(flow.name or "", 60),
        ]
        for flow in flows
    )
    print_table(["id", "queue", "state", "tasks", "created", "took", "name"], rows)


@with_client
def status(
    client: Client,
    flow_id: FlowId,
    task_id: Annotated[str | None, typer.Argument(metavar="[TASK]", help="Show this task in full.")] = None,
    every: Annotated[bool, typer.Option("--all", help="List every task of a large flow.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show a flow and its tasks: why they wait, and why they failed."""
    if task_id is not None:
        task = client.task(flow_id, task_id)
        if as_json:
            print_json(task)
        else:
            _show_task(task)
        return
    if as_json:
        print_json(client.flow(flow_id))
        return
    flow, tasks = client.status(flow_id), client.outline(flow_id)
    took = duration(flow.created_at, flow.completed_at)
    say(f"Flow {describe(flow)} on queue {flow.queue_id}: {flow.state}, {took}; {tally(tasks)}.")
    for warning in flow.warnings:
        say(f"warning: {warning}")
    shown = tasks if every or len(tasks) <= _MOST_ROWS else sorted(tasks, key=_urgency)[:_MOST_ROWS]
    held = [task.id for task in shown if task.state in ("ready", "delayed")][:_MOST_REASONS]
    reasons = {task_id: client.task(flow_id, task_id).reason for task_id in held}
    rows = (
        [task.id, task.executor_type, task.status, _took(task), reasons.get(task.id) or _note(task)]
        for task in shown
    )
    say()
    print_table(["task", "executor", "status", "took", "note"], rows)
    if len(shown) < len(tasks):
        say(f"... and {len(tasks) - len(shown):,} more; --all lists them.")
    display = Display(err=False)
    explain_failures(client, flow, tasks, display)
    display.draw()


def _urgency(task: TaskOutline) -> int:
    return _ATTENTION.index(task.status) if task.status in _ATTENTION else len(_ATTENTION)


def _took(task: TaskOutline) -> str:
    return duration(task.started_at, task.completed_at)


def _note(task: TaskOutline) -> str:
    if task.waiting_for:
        return activity(task.status, task.waiting_for)
    return one_line(f"after {', '.join(task.depends_on[:20])}", 60) if task.state == "pending" else ""


def _show_task(task: Task) -> None:
    say(f"Task {task.id} ({task.executor_type}): {activity(task.status, task.waiting_for)}")
    facts = {"Why": task.reason, "Error": task.error, "Child flow": task.child_flow_id}
    for name, fact in facts.items():
        if fact:
            say(f"{name}: {fact}")
    if task.attempts:
        rows = (
            [
                each.number,
                each.worker,
                each.started_at,
                duration(each.started_at, each.completed_at),
                each.error,
            ]
            for each in task.attempts
        )
        say()
        print_table(["attempt", "worker", "started", "took", "error"], rows)
    if task.output is not None:
        say("\nOutput:")
        print_json(task.output)

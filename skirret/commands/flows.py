"""The commands that act on a server's flows: submit, cancel, retry, approve, export."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer

from orchestrator.errors import InvalidInput
from skirret.client import Client, Event, Flow
from skirret.commands.options import BackendFlag, FlowFile, FlowId, JsonFlag, QueueFlag, with_client
from skirret.commands.source import read_source
from skirret.terminal.approvals import user_name
from skirret.terminal.follow import follow_flow
from skirret.terminal.output import print_json, say

Wait = Annotated[bool, typer.Option("--wait", "-w", help="Follow the flow to its end, as `run` does.")]


@with_client
def submit(
    client: Client,
    file: FlowFile,
    queue: QueueFlag = "default",
    backend: BackendFlag = None,
    idempotency_key: Annotated[
        str | None, typer.Option(metavar="KEY", help="Submitting again with this key gives the same flow.")
    ] = None,
    wait: Wait = False,
    as_json: JsonFlag = False,
) -> None:
    """Hand a flow to a server, and print its id."""
    flow = client.submit(read_source(file), queue, backend=backend, idempotency_key=idempotency_key)
    if not wait:
        for warning in flow.warnings:
            say(f"warning: {warning}", err=True)
    _started(client, flow, wait, as_json)


@with_client
def retry(
    client: Client,
    flow_id: FlowId,
    rerun: Annotated[
        list[str] | None,
        typer.Option(
            "--from", metavar="TASK", help="Also rerun this task and all after it. May be repeated."
        ),
    ] = None,
    wait: Wait = False,
    as_json: JsonFlag = False,
) -> None:
    """Run again what failed or was cancelled in a flow, keeping what succeeded."""
    ended = wait and client.status(flow_id).state != "running"
    past = list(client.events(flow_id, logs=False)) if ended else []
    _started(client, client.retry(flow_id, rerun or []), wait, as_json, past)


def _started(client: Client, flow: Flow, wait: bool, as_json: bool, past: Sequence[Event] = ()) -> None:
    if wait:
        follow_flow(client, flow.id, as_json=as_json, past=past)
    elif as_json:
        print_json(flow)
    else:
        say(flow.id)


@with_client
def cancel(
    client: Client,
    flow_ids: Annotated[list[str], typer.Argument(metavar="FLOW...", help="The flows' ids.")],
    as_json: JsonFlag = False,
) -> None:
    """Cancel flows. Their running tasks get TERM, and KILL five seconds later."""
    # A mistyped id is found before any flow is touched.
    for flow in [client.status(flow_id) for flow_id in flow_ids]:
        if flow.state == "running":
            client.cancel(flow.id)
        if not as_json:
            say(f"Cancelled {flow.id}." if flow.state == "running" else f"{flow.id} has ended: {flow.state}.")
    if as_json:
        print_json([client.status(flow_id) for flow_id in flow_ids])


@with_client
def approve(
    client: Client,
    flow_id: FlowId,
    task_id: Annotated[
        str | None, typer.Argument(metavar="[TASK]", help="Needed if several tasks wait for approval.")
    ] = None,
    code: Annotated[str | None, typer.Option(help="Answer only if this is the approval's code.")] = None,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Who answers.  [default: you]")] = None,
    reject: Annotated[bool, typer.Option("--reject", help="Refuse, which fails the task.")] = False,
    reason: Annotated[str | None, typer.Option(help="With --reject, the task's error.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Approve or reject a task that waits for approval."""
    if reason and not reject:
        raise InvalidInput("invalid_request", "--reason goes with --reject.")
    task_id = task_id or _only_approval(client, flow_id)
    if reject:
        client.reject(flow_id, task_id, code=code, by=by or user_name(), reason=reason)
    else:
        client.approve(flow_id, task_id, code=code, by=by or user_name())
    if as_json:
        print_json({"flow_id": flow_id, "task_id": task_id, "approved": not reject})
    else:
        say(f"{'Rejected' if reject else 'Approved'} {task_id}.")


def _only_approval(client: Client, flow_id: str) -> str:
    asking = [task.id for task in client.outline(flow_id) if task.waiting_for == "approval"]
    if not asking:
        raise InvalidInput("invalid_request", f"No task of flow {flow_id} waits for approval.")
    if len(asking) > 1:
        raise InvalidInput("invalid_request", f"Name one of the tasks that wait: {', '.join(asking[:20])}.")
    return asking[0]


@with_client
def export(
    client: Client,
    flow_id: FlowId,
    with_artifacts: Annotated[bool, typer.Option("--with-artifacts", help="Include their contents.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="[default: stdout]")
    ] = None,
    format: Annotated[
        Literal["json", "tar"] | None, typer.Option(help="[default: tar for a FILE.tar, else json]")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
) -> None:
    """Save a flow's whole record, with a checksum."""
    format = format or ("tar" if output and output.suffix == ".tar" and not as_json else "json")
    if output and str(output) != "-":
        client.export_to(flow_id, output, with_artifacts=with_artifacts, format=format)
        say(f"Wrote {output}.", err=True)
    elif not sys.stdout.isatty():
        client.export_to(flow_id, sys.stdout.buffer, with_artifacts=with_artifacts, format=format)
    elif format == "json":
        print_json(client.export(flow_id, with_artifacts=with_artifacts))
    else:
        raise InvalidInput("invalid_request", "A tar file cannot be shown on a terminal. Give --output FILE.")

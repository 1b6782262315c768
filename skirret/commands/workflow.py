"""`skirret workflow`."""

import contextlib
from typing import TYPE_CHECKING, Annotated

import typer

from orchestrator.errors import InvalidInput
from orchestrator.formats.spelling import did_you_mean
from orchestrator.model.base import Json
from orchestrator.model.workflow import GENERATOR_ID
from orchestrator.settings import Settings
from skirret.commands.exits import Exit
from skirret.commands.options import JsonFlag, QueueFlag, connect, with_settings
from skirret.commands.run import run_to_end
from skirret.errors import Conflict
from skirret.local import local_address
from skirret.stack.private import private_stack
from skirret.terminal.output import counted, print_json, print_table, say

if TYPE_CHECKING:
    from skirret.client import Client, Flow

app = typer.Typer()


@app.command("list")
@with_settings()
def list_workflows(settings: Settings, as_json: JsonFlag = False) -> None:
    """List the server's workflows or, with no server, the config file's."""
    workflows = [each.model_dump(mode="json") for each in settings.workflows]
    if _server(settings):
        with connect(settings) as client:
            workflows = [each.model_dump() for each in client.workflows.list()]
    if as_json:
        print_json(workflows)
    elif workflows:
        columns = ["name", "backend", "max_concurrent", "description"]
        print_table(columns, ([each[column] for column in columns] for each in workflows))
    else:
        say("There are no workflows. Declare them under `workflows` in the config file.", err=True)


@app.command("run")
@with_settings("concurrency")
def run_workflow(
    settings: Settings,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The workflow.")],
    queue: QueueFlag = "default",
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the tasks, and submit none.")] = False,
    detach: Annotated[bool, typer.Option("--detach", help="Print the flow's id, and do not wait.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a workflow's command on its backend, then the tasks that it prints, and show their progress.

    It uses the server, if there is one. Otherwise it uses the config file and a private stack, which ends
    with this command. Ctrl-C cancels the run.
    """

    def start(client: "Client", key: str | None = None) -> "Flow":
        return client.workflows.run(name, queue, dry_run=dry_run, idempotency_key=key)

    settings = settings.model_copy(update={"url": _server(settings)})
    names = [each.name for each in settings.workflows]
    if not settings.url and name not in names:
        message = f"The config file has no workflow {name!r}{did_you_mean(name, names) or '.'}"
        raise InvalidInput("workflow_not_found", message)
    if not (dry_run or detach):
        run_to_end(settings, start, queue=queue, as_json=as_json)
    with contextlib.ExitStack() as cleanup:
        if settings.url or not dry_run:
            client = cleanup.enter_context(connect(settings))
        else:
            client = cleanup.enter_context(cleanup.enter_context(private_stack(settings)).connect())
            with contextlib.suppress(Conflict):
                client.queues.create(queue)
        flow = start(client)
        if dry_run:
            _show_tasks(client, flow, as_json)
        elif as_json:
            print_json(flow)
        else:
            say(flow.id)


def _server(settings: Settings) -> str | None:
    return settings.url or local_address(settings.data_dir)


def _show_tasks(client: "Client", flow: "Flow", as_json: bool) -> None:
    try:
        _wait_aloud(client, flow)
    except KeyboardInterrupt:
        with contextlib.suppress(Conflict):
            client.cancel(flow.id)
        raise
    generator = client.task(flow.id, GENERATOR_ID)
    if generator.state != "succeeded":
        for entry in client.logs(flow.id, GENERATOR_ID):
            if entry.stream == "stderr":
                say(entry.message.rstrip("\n"), err=True)
        say(f"error: The workflow's command {generator.state}: {generator.error}", err=True)
        raise typer.Exit(Exit.FAILED)
    output = generator.output
    document = output["document"]
    written: Json = document.get("tasks") if isinstance(document, dict) else document
    if written == []:
        planned, warnings = [], []
    else:
        validation = client.validate(document, flow.queue_id, backend=output["backend"])
        planned, warnings = validation.tasks, validation.warnings
    dependencies = {task.id: task.depends_on for task in planned}
    tasks = [{**task, "deps": dependencies.get(str(task.get("id")), [])} for task in written]
    if as_json:
        facts = {key: output.get(key) for key in ("backend", "commit")}
        print_json({**facts, "tasks": tasks, "warnings": warnings})
        return
    for warning in warnings:
        say(f"warning: {warning}", err=True)
    rows = ([task.get("id"), task.get("name"), ",".join(task["deps"]), task.get("command")] for task in tasks)
    print_table(["id", "name", "deps", "command"], rows)
    commit = f", from commit {output['commit']}" if "commit" in output else ""
    say(f"{counted(len(tasks), 'task')} would run on {output['backend']}{commit}.", err=True)


def _wait_aloud(client: "Client", flow: "Flow") -> None:
    """Says why the generator waits, which may be for as long as a login node is away."""
    said = set()
    while True:
        with contextlib.suppress(TimeoutError):
            client.wait_for_end(flow.id, 3)
            return
        for entry in client.logs(flow.id, GENERATOR_ID):
            if entry.stream == "system" and entry.message.startswith("Waiting") and entry.message not in said:
                said.add(entry.message)
                say(entry.message.rstrip("\n"), err=True)

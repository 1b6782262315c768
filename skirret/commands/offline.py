"""The commands that need no server: validate, graph, schema."""

from typing import Annotated, Literal

import typer

from orchestrator import errors
from orchestrator.declarations import DeclaredCatalog
from orchestrator.formats.compile import CompileContext, compile_flow
from orchestrator.model.base import JsonObject
from orchestrator.model.flow import Flow, Origin
from orchestrator.model.queue import DEFAULT_ORGANIZATION
from orchestrator.settings import Settings
from skirret import diagram
from skirret.commands.exits import Exit
from skirret.commands.options import BackendFlag, FlowFile, JsonFlag, with_settings
from skirret.commands.source import read_source
from skirret.errors import InvalidInput, Unreachable
from skirret.terminal.output import counted, print_json, say


@with_settings("integrations_dir")
def validate(
    settings: Settings,
    file: FlowFile,
    queue: Annotated[
        str | None, typer.Option("--queue", "-q", metavar="ID", help="Check it against this queue.")
    ] = None,
    backend: BackendFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a flow without running it, and list every problem.

    With --url or SKIRRET_URL, that server does the checking. With none, what only a server could know
    gives a warning.
    """
    source = read_source(file, settings)
    try:
        verdict = _ask_server(settings, source, queue, backend) if settings.url else None
        verdict = verdict or _verdict(_compile(settings, source, queue, backend))
    except (errors.InvalidInput, InvalidInput) as error:
        if not as_json:
            raise
        details = [{"place": each.place, "message": each.message} for each in error.details]
        print_json({"valid": False, "error": error.code, "message": error.message, "details": details})
        raise typer.Exit(Exit.BAD_INPUT) from None
    if as_json:
        print_json(verdict)
        return
    for warning in verdict["warnings"]:
        say(f"warning: {warning}", err=True)
    say(f"{'The flow' if file == '-' else file} is valid: {counted(verdict['task_count'], 'task')}.")


@with_settings("integrations_dir")
def graph(
    settings: Settings,
    file: FlowFile,
    format: Annotated[Literal["mermaid", "dot"], typer.Option("--format", "-f")] = "mermaid",
    backend: BackendFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Draw a flow's tasks and dependencies. A dashed task has a condition, or is yet to be generated."""
    flow = _compile(settings, read_source(file, settings), None, backend)
    if as_json:
        print_json({"tasks": _verdict(flow)["tasks"]})
    else:
        say("\n".join((diagram.dot if format == "dot" else diagram.mermaid)(flow.tasks)))


def schema(_as_json: Annotated[bool, typer.Option("--json", hidden=True)] = True) -> None:
    """Print the JSON Schema of a flow file, for completion and checks in an editor."""
    from orchestrator.formats.schema import flow_schema

    print_json(flow_schema())


def _compile(settings: Settings, source: bytes, queue_id: str | None, backend: str | None) -> Flow:
    queue = next((declared for declared in settings.queues if declared.id == queue_id), None)
    context = CompileContext(
        DeclaredCatalog(settings),
        settings,
        Origin(backend=backend),
        organization=queue.organization if queue else DEFAULT_ORGANIZATION,
        queue=queue.config if queue else None,
    )
    return compile_flow(source, context)


def _verdict(flow: Flow) -> JsonObject:
    """In the shape of the server's answer."""
    tasks = [
        {"id": t.id, "name": t.name, "executor": t.executor, "depends_on": t.depends_on} for t in flow.tasks
    ]
    return {
        "valid": True,
        "name": flow.name,
        "task_count": len(tasks),
        "warnings": flow.warnings,
        "tasks": tasks,
    }


def _ask_server(
    settings: Settings, source: bytes, queue: str | None, backend: str | None
) -> JsonObject | None:
    from skirret.client import Client

    with Client(settings.url, settings.api_key, data_dir=settings.data_dir, retries=0) as client:
        try:
            return client.validate(source, queue, backend=backend).model_dump()
        except Unreachable as error:
            say(f"warning: {error} Checking without it.", err=True)
            return None

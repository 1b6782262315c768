"""`skirret run`."""

import contextlib
import signal
import uuid
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from orchestrator.settings import Settings
from skirret.commands.exits import Exit
from skirret.commands.options import BackendFlag, FlowFile, JsonFlag, QueueFlag, connect, with_settings
from skirret.commands.source import read_source
from skirret.errors import Conflict, NotFound, SkirretError
from skirret.stack.private import private_stack
from skirret.terminal.output import say

# The client is imported once the private stack has been forked, so that both load at the same time.
if TYPE_CHECKING:
    from skirret.client import Client, Flow
    from skirret.terminal.narration import Verbosity

AutoApprove = Annotated[bool, typer.Option("--auto-approve", help="Say yes to every approval.")]
Start = Callable[["Client", str], "Flow"]
"""Starts a flow, given a client and an idempotency key."""


@with_settings("integrations_dir", "token_cache")
def run(
    settings: Settings,
    file: FlowFile,
    queue: QueueFlag = "default",
    backend: BackendFlag = None,
    auto_approve: AutoApprove = False,
    concurrency: Annotated[
        int | None,
        typer.Option(
            min=1, max=10_000, metavar="N", help="The private stack's slots, and its queue's limit."
        ),
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show only failures and the summary.")] = False,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Show all that tasks print.")] = False,
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help="The private stack's port, for callbacks.  [default: a free one]"
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a flow and show its progress.

    With --url or SKIRRET_URL it runs on that server. Otherwise it runs on a private stack that is removed
    afterwards: commands run in the current directory, and a secret is the variable of its name.
    Ctrl-C cancels the flow.
    """
    source = read_source(file, settings)
    run_to_end(
        settings,
        lambda client, key: client.submit(source, queue, backend=backend, idempotency_key=key),
        queue=queue,
        port=port,
        concurrency=concurrency,
        as_json=as_json,
        auto_approve=auto_approve,
        verbosity="full" if verbose else "quiet" if quiet else "normal",
    )


def run_to_end(
    settings: Settings,
    start: Start,
    *,
    queue: str = "default",
    port: int | None = None,
    concurrency: int | None = None,
    as_json: bool = False,
    auto_approve: bool = False,
    verbosity: "Verbosity" = "normal",
) -> NoReturn:
    """Starts a flow on the server that the settings name, or else on a private stack, and follows it."""
    for signum in (signal.SIGINT, signal.SIGTERM):
        signal.signal(signum, signal.default_int_handler)
    if settings.url and (port or concurrency):
        say("warning: --port and --concurrency are for a private stack, and are ignored.", err=True)
    settings.concurrency = concurrency or settings.concurrency
    with contextlib.ExitStack() as cleanup:
        stack = None if settings.url else cleanup.enter_context(private_stack(settings, port))
        from skirret.terminal.display import open_display
        from skirret.terminal.follow import Follower

        client = cleanup.enter_context(stack.connect() if stack else connect(settings))
        display = cleanup.enter_context(open_display(err=as_json))
        follower = Follower(client, display, as_json=as_json, auto_approve=auto_approve, verbosity=verbosity)
        if stack:
            follower.reach, follower.whole_server = ["--data-dir", str(stack.settings.data_dir)], True
            _prepare_queue(client, queue, concurrency)
            flow = start(client, uuid.uuid4().hex)
        else:
            flow = _start_or_withdraw(client, start)
        status = follower.follow(flow)
        # A task that was cancelled may still be dying.
        if stack and status != Exit.INTERRUPTED and not follower.cancellations:
            stack.nothing_runs()
    raise typer.Exit(status)


def _prepare_queue(client: "Client", queue: str, concurrency: int | None) -> None:
    if queue != "default":
        with contextlib.suppress(Conflict):
            client.queues.create(queue)
    if concurrency:
        client.queues.update(queue, {"concurrency": concurrency})


def _start_or_withdraw(client: "Client", start: Start) -> "Flow":
    key = uuid.uuid4().hex
    try:
        return start(client, key)
    except NotFound as error:
        if error.code == "queue_not_found":
            error.message += " Make it with `skirret queue create`."
        raise
    except KeyboardInterrupt:
        # The server may have stored the flow all the same, and the key finds it.
        say("Interrupted; withdrawing the flow.", err=True)
        with contextlib.suppress(SkirretError):
            client.cancel(start(client, key).id)
        raise

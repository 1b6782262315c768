"""`skirret queue`."""

import json
from typing import Annotated

import typer

from orchestrator.errors import InvalidInput
from skirret.client import Client, Queue
from skirret.client.resource import JsonObject
from skirret.commands.options import JsonFlag, with_client
from skirret.terminal.output import print_json, print_table, say

app = typer.Typer()

QueueId = Annotated[str, typer.Argument(metavar="ID", help="The queue's id.")]
Concurrency = Annotated[int | None, typer.Option(metavar="N", help="Tasks at once, across the fleet.")]
MaxRetries = Annotated[int | None, typer.Option(metavar="N", help="For tasks that set no `retries`.")]
Timeout = Annotated[int | None, typer.Option(metavar="SECS", help="For tasks that set no `timeout_secs`.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="FIELD=VALUE",
        help="Any field of the config, such as secrets.TOKEN.env=MY_TOKEN. A value is JSON or text; "
        "null resets the field. May be repeated.",
    ),
]


@app.command()
@with_client
def create(
    client: Client,
    queue_id: QueueId,
    concurrency: Concurrency = None,
    max_retries: MaxRetries = None,
    timeout_secs: Timeout = None,
    assignments: Assignments = None,
    organization: Annotated[str, typer.Option(metavar="NAME", help="Who owns it.")] = "default",
    as_json: JsonFlag = False,
) -> None:
    """Make a queue."""
    config = _config(assignments, concurrency=concurrency, max_retries=max_retries, timeout_secs=timeout_secs)
    _show(client.queues.create(queue_id, config, organization=organization), as_json)


@app.command("list")
@with_client
def list_queues(client: Client, as_json: JsonFlag = False) -> None:
    """List the queues and their load."""
    queues = client.queues.list()
    if as_json:
        print_json(queues)
        return
    loads = ((queue, client.queues.load(queue.id)) for queue in queues)
    rows = (
        [
            q.id,
            q.organization,
            q.paused,
            q.config["concurrency"],
            load.running,
            load.ready,
            load.flows_running,
        ]
        for q, load in loads
    )
    print_table(["id", "organization", "paused", "concurrency", "running", "ready", "flows"], rows)


@app.command()
@with_client
def show(client: Client, queue_id: QueueId, as_json: JsonFlag = False) -> None:
    """Show a queue's config."""
    _show(client.queues.get(queue_id), as_json)


@app.command()
@with_client
def update(
    client: Client,
    queue_id: QueueId,
    concurrency: Concurrency = None,
    max_retries: MaxRetries = None,
    timeout_secs: Timeout = None,
    assignments: Assignments = None,
    as_json: JsonFlag = False,
) -> None:
    """Change a queue's config. Running flows feel it at once."""
    config = _config(assignments, concurrency=concurrency, max_retries=max_retries, timeout_secs=timeout_secs)
    if not config:
        raise InvalidInput("invalid_queue_config", "Give something to change, such as --concurrency 20.")
    _show(client.queues.update(queue_id, config), as_json)


@app.command()
@with_client
def pause(client: Client, queue_id: QueueId, as_json: JsonFlag = False) -> None:
    """Start no more of a queue's tasks. Those that run go on."""
    queue = client.queues.pause(queue_id)
    if as_json:
        print_json(queue)
    else:
        say(f"Paused {queue.id}.")


@app.command()
@with_client
def resume(client: Client, queue_id: QueueId, as_json: JsonFlag = False) -> None:
    """Let a paused queue's tasks start again."""
    queue = client.queues.resume(queue_id)
    if as_json:
        print_json(queue)
    else:
        say(f"Resumed {queue.id}.")


@app.command()
@with_client
def delete(client: Client, queue_id: QueueId) -> None:
    """Remove a queue that has no running flow."""
    client.queues.delete(queue_id)
    say(f"Deleted {queue_id}.")


def _config(assignments: list[str] | None, **flags: int | None) -> JsonObject:
    config: JsonObject = {name: value for name, value in flags.items() if value is not None}
    for assignment in assignments or []:
        field, equals, text = assignment.partition("=")
        if not (field and equals):
            raise InvalidInput("invalid_queue_config", f"--set takes FIELD=VALUE, not {assignment!r}.")
        *parents, name = field.split(".")
        section = config
        for parent in parents:
            if not isinstance(section.get(parent), dict):
                section[parent] = {}
            section = section[parent]
        try:
            section[name] = json.loads(text)
            # NaN and 1e999 are read, but cannot be sent as numbers.
            json.dumps(section[name], allow_nan=False)
        except ValueError:
            section[name] = text
    return config


def _show(queue: Queue, as_json: bool) -> None:
    if as_json:
        print_json(queue)
        return
    say(f"Queue {queue.id}, of organization {queue.organization}{', paused' if queue.paused else ''}")
    for name, value in queue.config.items():
        say(f"  {name:<24} {json.dumps(value)}")

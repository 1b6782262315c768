"""`skirret schedule`."""

from typing import Annotated

import typer

from orchestrator.formats.decoding import decode
from skirret.client import Client, Schedule
from skirret.commands.options import FlowFile, JsonFlag, QueueFlag, with_client
from skirret.commands.source import read_source
from skirret.terminal.output import print_json, print_table, say

app = typer.Typer()

ScheduleId = Annotated[str, typer.Argument(metavar="ID", help="The schedule's id.")]
Name = Annotated[str | None, typer.Option(help="A name to know it by.")]
_CRON = typer.Option(metavar="LINE", help="Five fields; or six or seven, with seconds first.")
_ZONE = typer.Option(metavar="ZONE", help="The time zone of the cron line, such as Europe/Oslo.")


@app.command()
@with_client
def create(
    client: Client,
    file: FlowFile,
    cron: Annotated[str, _CRON],
    queue: QueueFlag = "default",
    name: Name = None,
    timezone: Annotated[str, _ZONE] = "UTC",
    disabled: Annotated[bool, typer.Option("--disabled", help="Do not fire until enabled.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Submit a flow whenever a cron line is due."""
    flow = decode(read_source(file))
    created = client.schedules.create(cron, flow, queue, name=name, timezone=timezone, enabled=not disabled)
    _show(created, as_json)


@app.command("list")
@with_client
def list_schedules(
    client: Client,
    queue: Annotated[str | None, typer.Option("--queue", "-q", metavar="ID", help="Of this queue.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the schedules."""
    queues = [queue] if queue else [each.id for each in client.queues.list()]
    schedules = [schedule for each in queues for schedule in client.schedules.list(each)]
    if as_json:
        print_json(schedules)
    else:
        _tabulate(schedules)


@app.command()
@with_client
def show(client: Client, schedule_id: ScheduleId, as_json: JsonFlag = False) -> None:
    """Show a schedule; with --json, its flow too."""
    _show(client.schedules.get(schedule_id), as_json)


@app.command()
@with_client
def update(
    client: Client,
    schedule_id: ScheduleId,
    cron: Annotated[str | None, _CRON] = None,
    file: Annotated[str | None, typer.Option("--flow", metavar="FILE", help="A new flow.")] = None,
    name: Name = None,
    timezone: Annotated[str | None, _ZONE] = None,
    as_json: JsonFlag = False,
) -> None:
    """Change what is given, and keep the rest."""
    flow = decode(read_source(file)) if file else None
    _show(client.schedules.update(schedule_id, cron=cron, flow=flow, name=name, timezone=timezone), as_json)


@app.command()
@with_client
def enable(client: Client, schedule_id: ScheduleId, as_json: JsonFlag = False) -> None:
    """Let a schedule fire."""
    _show(client.schedules.update(schedule_id, enabled=True), as_json)


@app.command()
@with_client
def disable(client: Client, schedule_id: ScheduleId, as_json: JsonFlag = False) -> None:
    """Keep a schedule, but stop it from firing."""
    _show(client.schedules.update(schedule_id, enabled=False), as_json)


@app.command()
@with_client
def delete(client: Client, schedule_id: ScheduleId) -> None:
    """Remove a schedule. The flows that it started stay."""
    client.schedules.delete(schedule_id)
    say(f"Deleted {schedule_id}.")


def _show(schedule: Schedule, as_json: bool) -> None:
    if as_json:
        print_json(schedule)
    else:
        _tabulate([schedule])


def _tabulate(schedules: list[Schedule]) -> None:
    rows = (
        [s.id, s.queue_id, s.cron, s.timezone, s.enabled, s.next_run_at, s.last_triggered_at, s.name]
        for s in schedules
    )
    print_table(["id", "queue", "cron", "zone", "enabled", "next run", "last run", "name"], rows)
    for schedule in schedules:
        if schedule.last_error:
            say(f"warning: {schedule.id} could not start its flow: {schedule.last_error}", err=True)

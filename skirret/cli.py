"""The `skirret` command. It imports only the module of the command that is asked for."""

import gc
import importlib
import os
import signal
import sys
from typing import Annotated, NamedTuple

import typer

from skirret.own_packages import prefer_own_packages


class Command(NamedTuple):
    source: str
    """`module:name` in skirret.commands, of a function or of a group's Typer."""
    summary: str


COMMANDS = {
    "run": Command("run:run", "Run a flow and show its progress; no server is needed."),
    "validate": Command("offline:validate", "Check a flow without running it."),
    "graph": Command("offline:graph", "Draw a flow as Mermaid or DOT."),
    "schema": Command("offline:schema", "Print the JSON Schema of a flow, for editors."),
    "submit": Command("flows:submit", "Hand a flow to a server."),
    "list": Command("status:list_flows", "List flows, newest first."),
    "status": Command("status:status", "Show a flow and its tasks."),
    "logs": Command("logs:logs", "Print or follow what a flow's tasks wrote."),
    "cancel": Command("flows:cancel", "Cancel flows."),
    "retry": Command("flows:retry", "Run again what failed in a flow."),
    "approve": Command("flows:approve", "Approve or reject a waiting task."),
    "export": Command("flows:export", "Save a flow's whole record."),
    "queue": Command("queue:app", "Manage queues and their limits."),
    "schedule": Command("schedule:app", "Manage flows that run on a cron schedule."),
    "workflow": Command("workflow:app", "List and start the configured cluster workflows."),
    "tool": Command("tool:app", "Manage the tools that jobs use."),
    "manifest": Command("manifest:app", "Work with Fractal task manifests."),
    "key": Command("key:app", "Manage API keys."),
    "serve": Command("serve:serve", "Run a whole server on this machine."),
    "api": Command("parts:api", "Run the API and dashboard of a fleet."),
    "coordinator": Command("parts:coordinator", "Run a fleet's timers, schedules and recovery."),
    "worker": Command("parts:worker", "Run a worker of a fleet."),
    "flower": Command("parts:flower", "Run Flower, Celery's monitor."),
    "doctor": Command("doctor:doctor", "Check the installation, and say how to mend what fails."),
}
_COMMON_OPTIONS = ("--url", "--config", "--data-dir")


def main() -> None:
    prefer_own_packages()
    from skirret.commands.exits import reporting_errors

    arguments = _command_first(sys.argv[1:])
    if arguments[:1] == ["help"]:
        arguments = [*arguments[1:], "--help"]
    with reporting_errors():
        # Imports make many objects and no garbage. Looking for some, now or at exit, is a fifth of a start.
        gc.disable()
        command = typer.main.get_command(_application(arguments[0] if arguments else None))
        gc.freeze()
        gc.enable()
        try:
            command.main(arguments, prog_name="skirret")
        finally:
            gc.freeze()
            _flush()


def _application(asked: str | None) -> typer.Typer:
    app = typer.Typer(
        help="Skirret runs graphs of commands, containers, cluster jobs and HTTP calls.",
        epilog="Start with `skirret run FILE`. `skirret COMMAND --help` describes a command.",
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    if asked not in COMMANDS:
        for name, command in COMMANDS.items():
            app.command(name, help=command.summary)(lambda: None)
        return app
    module, attribute = COMMANDS[asked].source.split(":")
    found = getattr(importlib.import_module(f"skirret.commands.{module}"), attribute)
    if isinstance(found, typer.Typer):
        app.add_typer(found, name=asked, help=COMMANDS[asked].summary, no_args_is_help=True)
    else:
        app.command(asked)(found)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"skirret {version('skirret')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def _command_first(arguments: list[str]) -> list[str]:
    """Lets the common options come before the command, as in `skirret --url URL list`."""
    rest, moved = list(arguments), []
    while rest and (rest[0] == "--" or rest[0].partition("=")[0] in _COMMON_OPTIONS):
        word = rest.pop(0)
        if word != "--":
            moved += [word] if "=" in word or not rest else [word, rest.pop(0)]
    end = rest.index("--") if "--" in rest else len(rest)
    return [*rest[:end], *moved, *rest[end:]] if rest else []


def _flush() -> None:
    """A reader that has gone, such as `head`, is no error worth a message."""
    try:
        sys.stdout.flush()
    except BrokenPipeError:
        os._exit(128 + signal.SIGPIPE)

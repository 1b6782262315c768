"""`skirret manifest`: a Fractal package's `__FRACTAL_MANIFEST__.json`. It needs no server."""

from dataclasses import asdict
from typing import Annotated

import typer

from orchestrator.errors import InvalidInput
from skirret.commands.exits import Exit
from skirret.commands.options import JsonFlag
from skirret.commands.source import read_source
from skirret.terminal.output import counted, print_json, say

app = typer.Typer(help="Build and check the manifests of Fractal task packages.")

PackageFlag = Annotated[str | None, typer.Option(metavar="NAME", help="An installed Fractal task package.")]
PythonFlag = Annotated[
    str | None, typer.Option(metavar="PATH", help="The package's interpreter.  [default: Skirret's own]")
]
TaskListFlag = Annotated[
    str,
    typer.Option("--task-list-path", metavar="MODULE", help="The task list's module, within the package."),
]
TASK_LIST = "dev.task_list"


@app.command("create")
def create_manifest(
    package: Annotated[str, typer.Option(metavar="NAME", help="An installed Fractal task package.")],
    python: PythonFlag = None,
    task_list: TaskListFlag = TASK_LIST,
) -> None:
    """Write a package's manifest, from its task list."""
    from orchestrator.tools.fractal.interpreter import run_manifest_command

    path = run_manifest_command("create", package, python, task_list)
    say(f"Wrote {path}")


@app.command("check")
def check(
    file: Annotated[
        str | None, typer.Argument(help="A manifest to hold to the rules; - reads stdin.")
    ] = None,
    package: PackageFlag = None,
    python: PythonFlag = None,
    task_list: TaskListFlag = TASK_LIST,
    as_json: JsonFlag = False,
) -> None:
    """Hold a manifest to the rules E01 to E22; with --package, also see that it is up to date."""
    if bool(file) == bool(package) or (file and python):
        raise InvalidInput("usage", "Give either a FILE, or --package NAME with an optional --python PATH.")
    from orchestrator.formats.reading import read_document
    from orchestrator.settings.limits import Limits
    from orchestrator.tools.fractal.interpreter import run_manifest_command
    from orchestrator.tools.fractal.manifest import check_manifest

    try:
        path = str(run_manifest_command("check", package, python, task_list) if package else file)
        manifest, warnings = check_manifest(read_document(read_source(path), Limits()))
    except InvalidInput as error:
        if not as_json:
            raise
        details = [asdict(each) for each in error.details]
        print_json({"valid": False, "error": error.code, "message": error.message, "details": details})
        raise typer.Exit(Exit.BAD_INPUT) from None
    if as_json:
        print_json({"valid": True, "tasks": [task.name for task in manifest.task_list], "warnings": warnings})
        return
    for warning in warnings:
        say(f"warning: {warning}", err=True)
    say(f"The manifest is valid: {counted(len(manifest.task_list), 'task')}.")

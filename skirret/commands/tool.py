"""`skirret tool`: a server's catalog of tools."""

import json
from typing import Annotated

import typer

from orchestrator.errors import InvalidInput
from skirret.client import Client
from skirret.commands.manifest import PackageFlag, PythonFlag
from skirret.commands.options import JsonFlag, with_client
from skirret.commands.source import read_source
from skirret.terminal.output import one_line, print_json, print_table, say

app = typer.Typer(help="Manage the catalog of tools.")

Name = Annotated[str, typer.Argument(metavar="NAME", help="The tool, such as storage:get.")]
Version = Annotated[str | None, typer.Argument(metavar="[VERSION]", help="One of its versions.")]


@app.command("add")
@with_client
def add_tool(
    client: Client,
    file: Annotated[str | None, typer.Argument(help="A definition, as JSON or YAML; - reads stdin.")] = None,
    package: PackageFlag = None,
    python: PythonFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Add a tool from its definition, or every task of an installed Fractal package."""
    if file and not package and not python:
        tool = client.tools.add(read_source(file))
        answer, tools, warnings = tool.model_dump(), [tool], tool.warnings
    elif package and not file:
        from orchestrator.tools.fractal.interpreter import find_package

        added = client.tools.add_package(**find_package(package, python).model_dump())
        answer, tools, warnings = added.model_dump(exclude_unset=True), added.tools, added.warnings
    else:
        raise InvalidInput("usage", "Give either a FILE, or --package NAME with an optional --python PATH.")
    for warning in warnings:
        say(f"warning: {warning}", err=True)
    if as_json:
        print_json(answer)
    else:
        say("\n".join(f"Added {each.name} {each.version}" for each in tools))


@app.command("list")
@with_client
def list_tools(client: Client, as_json: JsonFlag = False) -> None:
    """List the tools, with their versions and pins."""
    tools = client.tools.list()
    if as_json:
        print_json(tools)
        return
    rows = [
        (each.name, ",".join(each.versions), _pins(each.pins), one_line(each.description.split("\n")[0], 70))
        for each in tools
    ]
    print_table(["name", "versions", "pins", "description"], rows)


@app.command("show")
@with_client
def show_tool(client: Client, name: Name, version: Version = None, as_json: JsonFlag = False) -> None:
    """Show a tool and its parameters; by default, the version that a task would get."""
    tool = client.tools.get(name, version)
    if as_json:
        print_json(tool)
        return
    say(f"{tool.name} {tool.version} ({tool.kind})\n{tool.description}".rstrip())
    say(f"\nVersions: {', '.join(tool.versions)}\nPins: {_pins(tool.pins) or 'none'}")
    say(f"Parameters: {json.dumps(tool.parameters, indent=2, ensure_ascii=False)}")


@app.command("pin")
@with_client
def pin_tool(
    client: Client,
    name: Name,
    version: Version = None,
    organization: Annotated[
        str, typer.Option("--organization", "--org", metavar="NAME", help="Whose tasks it applies to.")
    ] = "default",
    clear: Annotated[bool, typer.Option("--clear", help="Go back to the highest version.")] = False,
) -> None:
    """Choose the version for an organization's tasks that name none."""
    if bool(version) == clear:
        raise InvalidInput("usage", "Give either a VERSION or --clear.")
    if version:
        client.tools.pin(name, version, organization=organization)
    else:
        client.tools.unpin(name, organization=organization)
    say(f"{organization} now gets {name} {version or 'at its highest version'}")


@app.command("remove")
@with_client
def remove_tool(client: Client, name: Name, version: Version = None) -> None:
    """Remove one version of a tool, or all. Flows that were already submitted keep theirs."""
    client.tools.remove(name, version)
    say(f"Removed {name} {version or 'with all its versions'}")


def _pins(pins: dict[str, str]) -> str:
    return ",".join(f"{organization}={version}" for organization, version in pins.items())

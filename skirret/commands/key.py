"""`skirret key`."""

from typing import Annotated

import typer

from orchestrator.errors import InvalidInput
from skirret.client import Client, Permission
from skirret.commands.options import JsonFlag, with_client
from skirret.terminal.output import print_json, print_table, say

app = typer.Typer()


@app.command()
@with_client
def create(
    client: Client,
    name: Annotated[str, typer.Argument(metavar="NAME", help="Who or what the key is for.")],
    allow: Annotated[
        list[str],
        typer.Option(
            metavar="ACTION[,ACTION]=RESOURCE",
            help="Such as skirret:Submit,skirret:Read=queues/builds. Both sides take *. May be repeated.",
        ),
    ],
    organization: Annotated[str, typer.Option(metavar="NAME", help="Whose queues it sees.")] = "default",
    as_json: JsonFlag = False,
) -> None:
    """Make a key and print it. It cannot be shown again."""
    permissions = [permission for grant in allow for permission in _permissions(grant)]
    issued = client.keys.create(name, permissions, organization=organization)
    for resource in dict.fromkeys(permission.resource for permission in permissions):
        if not any(kind.startswith(resource.partition("*")[0][: len(kind)]) for kind in ("queues/", "arn:")):
            say(f"warning: {resource!r} names nothing. A queue is written queues/ID.", err=True)
    if as_json:
        print_json(issued)
        return
    say(issued.key)
    say(f"Keep this key now: it is not shown again. Its id is {issued.id}.", err=True)


@app.command("list")
@with_client
def list_keys(client: Client, as_json: JsonFlag = False) -> None:
    """List the keys, without their secrets."""
    keys = client.keys.list()
    if as_json:
        print_json(keys)
        return
    rows = (
        [
            k.id,
            k.name,
            k.organization,
            k.created_at,
            " ".join(f"{p.action}={p.resource}" for p in k.permissions),
        ]
        for k in keys
    )
    print_table(["id", "name", "organization", "created", "allows"], rows)


@app.command()
@with_client
def revoke(
    client: Client, key_id: Annotated[str, typer.Argument(metavar="ID", help="The key's id.")]
) -> None:
    """End a key at once."""
    client.keys.revoke(key_id)
    say(f"Revoked {key_id}.")


def _permissions(grant: str) -> list[Permission]:
    actions, _, resource = grant.partition("=")
    if not (actions and resource):
        message = f"--allow takes ACTION=RESOURCE, such as 'skirret:Read=queues/*', not {grant!r}."
        raise InvalidInput("invalid_request", message)
    return [Permission(action=action.strip(), resource=resource) for action in actions.split(",")]

"""The flags that commands share, and the decorators that turn them into settings or a client."""

import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from orchestrator.settings import Settings, load_settings

if TYPE_CHECKING:
    from skirret.client import Client

Command = Callable[..., None]

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on stdout.")]
FlowFile = Annotated[str, typer.Argument(metavar="FILE", help="The flow, as JSON or YAML; - reads stdin.")]
FlowId = Annotated[str, typer.Argument(metavar="FLOW", help="The flow's id.")]
QueueFlag = Annotated[str, typer.Option("--queue", "-q", metavar="ID", help="The queue.")]
BackendFlag = Annotated[
    str | None, typer.Option(metavar="NAME", help="The backend of cluster tasks that name none.")
]

_SETTING_FLAGS: dict[str, tuple[Any, str, str]] = {
    "host": (str, "ADDRESS", "Listen here.  [default: 127.0.0.1]"),
    "port": (int, "PORT", "Listen on this port; 0 picks a free one.  [default: 8080]"),
    "flower_port": (int, "PORT", "Flower's port.  [default: 5555]"),
    "concurrency": (int, "N", "Run this many tasks at once."),
    "no_auth": (bool, "", "Ask for no key. Only on a loopback address."),
    "integrations_dir": (Path, "DIR", "A directory of integration definitions."),
    "token_cache": (Path, "FILE", "Keep OAuth2 tokens in this file."),
    "url": (str, "URL", "The server's address."),
    "data_dir": (Path, "DIR", "The data directory.  [default: ~/.local/share/skirret]"),
    "config": (Path, "FILE", "The config file.  [default: ./skirret.yaml]"),
}
_COMMON = ("url", "data_dir", "config")


def with_settings(*flags: str) -> Callable[[Command], Command]:
    """Gives the command its first argument, the settings, and a flag for each setting named."""

    def decorate(command: Command) -> Command:
        return _with_flags(command, command, [*flags, *_COMMON])

    return decorate


def with_client(command: Command) -> Command:
    """Gives the command its first argument, a client."""

    def call(settings: Settings, **arguments: object) -> None:
        with connect(settings) as client:
            command(client, **arguments)

    return _with_flags(command, call, _COMMON)


def connect(settings: Settings) -> "Client":
    from skirret.client import Client

    return Client(settings.url, settings.api_key, data_dir=settings.data_dir)


def _with_flags(command: Command, call: Command, flags: Sequence[str]) -> Command:
    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {flag: arguments.pop(flag) for flag in flags}
        call(load_settings(**given), **arguments)

    # Typer reads a command's options from its signature.
    own = list(inspect.signature(command).parameters.values())[1:]
    parameters = [*own, *map(_parameter, flags)]
    wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _parameter(flag: str) -> inspect.Parameter:
    kind, metavar, meaning = _SETTING_FLAGS[flag]
    option = typer.Option(f"--{flag.replace('_', '-')}", metavar=metavar or None, help=meaning)
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(flag, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

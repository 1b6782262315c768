"""The config of the executor `container`."""

from collections.abc import Mapping
from typing import ClassVar

from pydantic import field_validator

from orchestrator.model.container_options import ContainerOptions, ImageName
from orchestrator.model.executors.base import Argv, Text
from orchestrator.model.routes import Route


class ContainerConfig(ContainerOptions):
    """Runs a command in a container."""

    route: ClassVar[Route] = "container"
    hints: ClassVar[Mapping[str, str]] = {
        **ContainerOptions.hints,
        "cmd": "command",
        "args": "command",
        "cwd": "working_dir",
    }

    image: ImageName
    """Pulled on first use."""
    command: Argv | None = None
    """The command and its arguments; by default the image's own."""
    working_dir: Text | None = None
    """An absolute path in the container; by default the image's own."""

    @field_validator("command", mode="before")
    @classmethod
    def _check_words(cls, command: object) -> object:
        if isinstance(command, str):
            raise ValueError('must be a list of words; for a line of shell, write ["sh", "-c", LINE]')
        return command

    @field_validator("working_dir")
    @classmethod
    def _check_absolute(cls, path: str | None) -> str | None:
        if path and not path.startswith("/"):
            raise ValueError("must be an absolute path, such as /app")
        return path

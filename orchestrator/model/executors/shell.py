from typing import ClassVar

from pydantic import field_validator

from orchestrator.model.executors.base import ExecutorConfig, Script, ShellCommand
from orchestrator.model.routes import Route


class ShellConfig(ExecutorConfig):
    """Runs a command with `sh` on a worker."""

    route: ClassVar[Route] = "shell"
    hints: ClassVar = {"cmd": "command", "run": "command", "script": "command"}
    forbidden: ClassVar = {
        **dict.fromkeys(("working_dir", "cwd"), "`shell` has no such setting; start the command with `cd`"),
        **dict.fromkeys(("env", "env_vars"), "`shell` has no such setting; `export` them in the command"),
    }

    command: ShellCommand
    """The command. It may span lines."""

    @field_validator("command")
    @classmethod
    def _is_not_blank(cls, command: Script) -> Script:
        if not command.strip():
            raise ValueError("must not be empty")
        return command

"""Runs a command in a container."""

from collections.abc import Sequence

from orchestrator.model.executors.base import Script
from orchestrator.model.executors.container import ContainerConfig
from orchestrator.model.outcomes import Outcome
from workers.containers.connection import Connection, remove_orphans
from workers.containers.launch import FILES_DIR, JOB_DIR, Launch, encoded
from workers.executors.interface import Attempt, Executor, Host, LeaseCheck


class ContainerExecutor(Executor[ContainerConfig]):
    def __init__(self) -> None:
        self._connection = Connection()

    def start(self, attempt: Attempt, config: ContainerConfig) -> Outcome:
        is_tool = attempt.task.executor == "tool"
        command, scripts = _with_scripts_as_files(config.command or ())
        launch = Launch(
            image=config.image,
            options=config,
            env=config.env,
            command=command,
            working_dir=config.working_dir or (JOB_DIR if is_tool else None),
            files=scripts,
            job_dir=attempt.artifacts() if is_tool else None,
        )
        capture = attempt.capture()
        ending = self._connection.run(attempt, launch, capture)
        return capture.result(ending.code, error=ending.error)

    def tidy(self, host: Host, held: LeaseCheck) -> None:
        remove_orphans(host, held)


def _with_scripts_as_files(words: Sequence[Script]) -> tuple[list[str], dict[str, bytes]]:
    """A script's values may be too large for an argument, and would show in the host's list of processes."""
    command, files = [], {}
    for index, word in enumerate(words):
        if word.variables:
            name = f"script-{index}"
            files[name] = encoded(word.source())
            command.append(f". {FILES_DIR}/{name}")
        else:
            command.append(str(word))
    return command, files

"""A slot's connection to the engine. The SDK is imported only once an engine is there."""

from contextlib import suppress
from typing import TYPE_CHECKING

from orchestrator.errors import Unavailable
from workers.containers.address import EngineAddress
from workers.containers.launch import Exit, Launch, Output
from workers.executors.interface import Attempt, Host, LeaseCheck

if TYPE_CHECKING:
    from workers.containers.engine import Engine


class Connection:
    def __init__(self) -> None:
        self._engine: Engine | None = None

    def engine(self) -> "Engine":
        """Raises `Unavailable` if there is none."""
        address = EngineAddress.find()
        if cause := address.refusal():
            self.close()
            raise address.unavailable(cause)
        if self._engine is None or self._engine.address != address:
            from workers.containers.engine import Engine

            self.close()
            self._engine = Engine(address)
        return self._engine

    def run(self, attempt: Attempt, launch: Launch, output: Output) -> Exit:
        timeout = launch.options.timeout_secs
        if timeout and timeout > (attempt.seconds_left() or 0):
            # Until the container is made, a pull included, the longer of the two timeouts holds.
            attempt.set_timeout(timeout)
        engine = self.engine()
        from workers.containers.run import run_container

        return run_container(engine, attempt, launch, output)

    def close(self) -> None:
        if self._engine is not None:
            self._engine.api.close()
            self._engine = None


def remove_orphans(host: Host, held: LeaseCheck) -> None:
    """Removes this installation's containers whose attempts have ended. Silent on a host with no engine."""
    # A connection of its own: the worker forks its slots, which must not inherit an open one.
    connection = Connection()
    try:
        with suppress(Unavailable):
            engine = connection.engine()
            for container_id, labels in engine.containers(host.installation):
                if not held(labels.lease):
                    engine.remove(container_id)
    finally:
        connection.close()

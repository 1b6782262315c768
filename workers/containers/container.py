"""One container, from its creation to its removal."""

import secrets
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, closing
from typing import IO

from docker.errors import ImageNotFound
from docker.types import LogConfig

from orchestrator.errors import Unavailable
from orchestrator.model.base import JsonObject
from orchestrator.settings.limits import MIB
from workers.containers.attachment import Attachment
from workers.containers.engine import Engine
from workers.containers.labels import Labels
from workers.containers.launch import Exit, Launch, Output

_EXIT_SECS = 15
_END_OF_TAR = bytes(1024)
_KILLED = 128 + 9
_UNFINISHED = ("created", "configured", "initialized", "running", "paused", "stopping", "restarting")


class Container:
    def __init__(self, engine: Engine, launch: Launch) -> None:
        self._engine = engine
        self._api = engine.api
        self._launch = launch
        self._ended = False
        # Named here, so that it can be removed even if the engine's answer to `create` never arrives.
        self.name = f"skirret-{secrets.token_hex(10)}"

    def create(self, labels: Labels, network: str, env: Mapping[str, str]) -> bool:
        """Returns false if the image is not on this host."""
        launch, options = self._launch, self._launch.options
        memory = options.memory_mb and options.memory_mb * MIB
        host_config = self._api.create_host_config(
            network_mode=network,
            mem_limit=memory,
            memswap_limit=memory,
            nano_cpus=round(options.cpus * 1e9) if options.cpus else None,
            pids_limit=options.pids_limit,
            # The engine's own log would hold the output unmasked, and without a limit.
            log_config=LogConfig(type="none"),
        )
        try:
            self._api.create_container(
                launch.image,
                list(launch.command) if launch.command else None,
                name=self.name,
                entrypoint=list(launch.entrypoint) if launch.entrypoint else None,
                working_dir=launch.working_dir,
                environment=dict(env),
                labels=labels.written(),
                host_config=host_config,
            )
        except ImageNotFound:
            return False
        return True

    def unpack(self, archive: IO[bytes]) -> None:
        archive.seek(0)
        self._api.put_archive(self.name, "/", archive)

    def pack(self, path: str, archive: IO[bytes]) -> None:
        # Podman calls a container `stopped` until it has unmounted it, which would take files from under a copy.
        self._state_after("stopped")
        chunks, _ = self._api.get_archive(self.name, path)
        archive.writelines(chunks)
        # A copy that fails still answers 200, and its missing files must not pass for deleted ones.
        archive.seek(max(0, archive.tell() - len(_END_OF_TAR)))
        if archive.read() != _END_OF_TAR:
            raise Unavailable("container_engine_failed", f"The container engine's copy of {path} broke off.")
        archive.seek(0)

    def run(self, output: Output, interruptible: Callable[[], AbstractContextManager[None]]) -> Exit:
        # Attached before the start, so that no output is missed.
        with interruptible():
            attachment = Attachment(self._api, self.name)
        with closing(attachment):
            self._api.start(self.name)
            with interruptible():
                for stream, data in attachment:
                    output.write(stream, data)
                state = self._state_after(*_UNFINISHED)
        self._ended = True
        return Exit(state["ExitCode"], self._cause(state))

    def remove(self, grace_secs: int) -> bool:
        return self._engine.remove(self.name, running=not self._ended, grace_secs=grace_secs)

    def _state_after(self, *passing: str) -> JsonObject:
        # The output ends with the process. Podman's `wait` would notice a quarter of a second later.
        pause, deadline = 0.002, time.monotonic() + _EXIT_SECS
        while (state := self._api.inspect_container(self.name)["State"])["Status"] in passing:
            if state["Status"] == "running" and time.monotonic() > deadline:
                raise ConnectionError("the container's output broke off while it ran")
            time.sleep(pause)
            pause = min(pause * 2, 1)
        return dict(state)

    def _cause(self, state: JsonObject) -> str | None:
        limit = self._launch.options.memory_mb
        allowed = f" (memory_mb is {limit})" if limit else ""
        if state["ExitCode"] and state.get("OOMKilled"):
            return f"The container ran out of memory{allowed}."
        # Not every engine reports it: Podman on cgroups v1 does not.
        if state["ExitCode"] == _KILLED and limit:
            return f"The container was killed, most likely as it ran out of memory{allowed}."
        return None

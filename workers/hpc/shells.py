"""A slot's open shells: one connection with one session for each login node."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from orchestrator.model.backend import Backend
from orchestrator.settings import Settings
from workers.hpc.shell import LocalShell, Shell

if TYPE_CHECKING:
    from workers.hpc.ssh.session import SshShell

IDLE_SECS = 300.0


class Shells:
    def __init__(self) -> None:
        # A shell is here only while it is idle. Whoever pops it, a user or its timer, owns it.
        self._idle: dict[str, tuple[SshShell, threading.Timer]] = {}

    @contextmanager
    def open(self, settings: Settings, backend: Backend) -> Iterator[Shell]:
        if backend.ssh is None:
            yield LocalShell()
            return
        # Fabric takes a third of a second to import, and `local` does without it.
        from workers.hpc.ssh.session import SshShell
        from workers.hpc.ssh.turns import turn_to_log_in

        key = f"{backend.reads_profile} {backend.ssh.model_dump_json()}"
        if not (shell := self._take(key)):
            with turn_to_log_in(settings.data_dir / "logins", backend.ssh):
                shell = SshShell(backend.ssh, login=backend.reads_profile)
        try:
            yield shell
        finally:
            timer = threading.Timer(IDLE_SECS, self._close, [key])
            timer.daemon = True
            self._idle[key] = (shell, timer)
            timer.start()

    def close(self) -> None:
        for key in list(self._idle):
            self._close(key)

    def _take(self, key: str) -> "SshShell | None":
        if not (idle := self._idle.pop(key, None)):
            return None
        shell, timer = idle
        timer.cancel()
        if shell.usable:
            return shell
        shell.close()
        return None

    def _close(self, key: str) -> None:
        if shell := self._take(key):
            shell.close()

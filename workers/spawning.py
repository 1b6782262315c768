"""Starts a program as the leader of a new session, with only its three streams open."""

import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

# Python ignores these, and a program would inherit that.
_IGNORED_SIGNALS = (signal.SIGPIPE, signal.SIGXFSZ)


class Process(Protocol):
    pid: int

    def poll(self) -> int | None: ...

    def wait(self) -> int: ...


def close_descriptors_on_exec() -> None:
    """For those that this process inherited; Python opens its own that way."""
    for name in os.listdir("/dev/fd"):
        with suppress(OSError):
            if int(name) > 2:
                os.set_inheritable(int(name), False)


def spawn(
    argv: Sequence[str], env: Mapping[str, str], cwd: Path | None, stdin: int, stdout: int, stderr: int
) -> Process:
    # `posix_spawn` costs the slot half of what `Popen` does, but can neither change directory nor use the new PATH.
    if cwd is None and os.path.isabs(argv[0]):
        streams = [(os.POSIX_SPAWN_DUP2, fd, number) for number, fd in enumerate((stdin, stdout, stderr))]
        with suppress(NotImplementedError):
            return _Spawned(
                os.posix_spawn(
                    argv[0], list(argv), env, file_actions=streams, setsid=True, setsigdef=_IGNORED_SIGNALS
                )
            )
    return subprocess.Popen(
        argv, stdin=stdin, stdout=stdout, stderr=stderr, env=env, cwd=cwd, start_new_session=True
    )


class _Spawned:
    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._code: int | None = None

    def poll(self) -> int | None:
        if self._code is None:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            self._code = os.waitstatus_to_exitcode(status) if pid else None
        return self._code

    def wait(self) -> int:
        if self._code is None:
            self._code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return self._code

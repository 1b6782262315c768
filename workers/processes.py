"""Runs a task's program in a session of its own, and sees that nothing of it is left."""

import errno
import mmap
import os
import secrets
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from orchestrator.errors import InvalidInput
from workers import warden
from workers.capture import Stream
from workers.executors.interface import Capture
from workers.hold import Hold
from workers.spawning import close_descriptors_on_exec, spawn

TERM_TO_KILL_SECS = 5.0
# After the program exits, what it left in the background has this long to finish writing.
STRAGGLER_SECS = 0.3
POLL_MS = 100
READ_BYTES = 256 * 1024


class Launcher:
    """A slot's way to start programs. It runs one at a time."""

    def __init__(self) -> None:
        close_descriptors_on_exec()
        self._name = secrets.token_hex(8)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._file.truncate(warden.BOARD.size)
        self._board = mmap.mmap(self._file.fileno(), warden.BOARD.size)
        self._warden: subprocess.Popen[bytes] | None = None
        self._nothing = os.open(os.devnull, os.O_RDONLY)

    def run(
        self, argv: Sequence[str], env: dict[str, str], cwd: Path | None, capture: Capture, hold: Hold
    ) -> int:
        hold.check()
        self._ensure_warden()
        self._post(warden.STARTING, hold)
        try:
            mark = {warden.SLOT_VARIABLE: f"{self._name}:{hold.token}"}
            program = _Program(argv, env | mark, cwd, self._nothing, capture)
            try:
                return self._see_through(program, hold)
            finally:
                program.close()
        finally:
            self._post(0, hold)

    def _see_through(self, program: "_Program", hold: Hold) -> int:
        while hold.cause is None:
            self._post(program.pid, hold)
            if program.pump():
                code = program.finish()
                if code == -signal.SIGKILL:
                    # It may have been the warden, while this process was frozen.
                    hold.check()
                return code
        deadline = time.monotonic() + TERM_TO_KILL_SECS
        alive = warden.signal_session(program.pid, signal.SIGTERM)
        while alive and time.monotonic() < deadline and not hold.has_lapsed():
            self._post(program.pid, hold)
            program.pump()
            alive = warden.signal_session(program.pid, 0)
        warden.signal_session(program.pid, signal.SIGKILL)
        program.finish()
        raise hold.stopped()

    def _post(self, session: int, hold: Hold) -> None:
        self._board[:] = warden.BOARD.pack(session, hold.kill_deadline)

    def _ensure_warden(self) -> None:
        if self._warden is None or self._warden.poll() is not None:
            self._warden = subprocess.Popen(
                [sys.executable, "-I", "-S", warden.__file__, str(self._file.fileno()), self._name],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[self._file.fileno()],
                env={name: os.environ[name] for name in ("LD_LIBRARY_PATH",) if name in os.environ},
                start_new_session=True,
            )


class _Program:
    def __init__(
        self, argv: Sequence[str], env: Mapping[str, str], cwd: Path | None, stdin: int, capture: Capture
    ) -> None:
        (out, out_end), (err, err_end) = os.pipe(), os.pipe()
        try:
            self._process = spawn(argv, env, cwd, stdin, out_end, err_end)
        except (OSError, ValueError) as error:
            os.close(out)
            os.close(err)
            if isinstance(error, OSError) and error.errno in (errno.EAGAIN, errno.ENOMEM, errno.EMFILE):
                raise
            raise InvalidInput("cannot_start", f"Could not start {argv[0]}: {error}.") from None
        finally:
            os.close(out_end)
            os.close(err_end)
        self.pid = self._process.pid
        self._capture = capture
        self._pipes: dict[int, Stream] = {out: "stdout", err: "stderr"}
        self._exit_fd: int | None = None
        with suppress(AttributeError, OSError):
            self._exit_fd = os.pidfd_open(self.pid)
        self._poll = select.poll()
        for fd in (out, err, self._exit_fd):
            if fd is not None:
                self._poll.register(fd, select.POLLIN)

    def pump(self) -> bool:
        """Waits briefly for output and passes it on. Returns whether the program has exited."""
        # With no descriptor to tell of the exit, closed pipes say that it is near.
        for fd, _ in self._poll.poll(POLL_MS if self._pipes or self._exit_fd is not None else 5):
            if fd == self._exit_fd:
                self._exit_fd = None
                self._forget(fd)
            elif data := os.read(fd, READ_BYTES):
                self._capture.write(self._pipes[fd], data)
            else:
                del self._pipes[fd]
                self._forget(fd)
        return self._exit_fd is None and self._process.poll() is not None

    def finish(self) -> int:
        code = self._process.wait()
        deadline = time.monotonic() + STRAGGLER_SECS
        while self._pipes:
            self.pump()
            if time.monotonic() > deadline:
                warden.signal_session(self.pid, signal.SIGKILL)
                self.pump()
                break
        return code

    def close(self) -> None:
        with suppress(OSError):
            os.killpg(self.pid, signal.SIGKILL)
        self._process.wait()
        for fd in (*self._pipes, self._exit_fd):
            if fd is not None:
                os.close(fd)

    def _forget(self, fd: int) -> None:
        self._poll.unregister(fd)
        os.close(fd)

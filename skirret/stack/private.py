"""The stack that `skirret run` starts for one flow, and removes.

Its supervisor is a process of its own that holds one end of a pipe. However the command ends, `kill -9`
included, the pipe closes, and the supervisor cancels what still runs and clears up.
"""

import contextlib
import os
import secrets
import select
import shutil
import signal
import socket
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING

from orchestrator.access import admin_key
from orchestrator.errors import InvalidInput, Unavailable
from orchestrator.settings import Settings
from skirret.commands.exits import Exit
from skirret.errors import SkirretError
from skirret.local import advertised
from skirret.stack.assembly import assembled
from skirret.stack.lifetime import adopt_orphans, kill_descendants
from skirret.stack.listener import listen_for_api
from skirret.stack.part import run_forked
from skirret.stack.supervisor import Supervisor
from skirret.terminal.output import say

if TYPE_CHECKING:
    from skirret.client import Client

_ALL_ENDED = b"."
# The supervisor's exit status when it could not see every cluster job stopped.
_JOBS_LEFT = 75
# A cancelled task has five seconds between TERM and KILL; a cluster takes longer to answer.
_WIND_DOWN_SECS = 30
_WORKER_GRACE_SECS = 10


class PrivateStack:
    def __init__(self, settings: Settings, lifeline: int) -> None:
        self.settings = settings
        self._lifeline = lifeline

    def connect(self) -> "Client":
        from skirret.client import Client

        # The socket outlives any part that is restarted, so a refused connection is the end of the stack.
        return Client(self.settings.url, self.settings.api_key, outage_secs=5)

    def nothing_runs(self) -> None:
        """Says that every task has ended by itself, so that there is nothing to wind down."""
        with contextlib.suppress(BrokenPipeError):
            os.write(self._lifeline, _ALL_ENDED)


@contextlib.contextmanager
def private_stack(settings: Settings, port: int | None = None) -> Iterator[PrivateStack]:
    """Yields at once. Requests wait in the socket's backlog until the API is up."""
    with contextlib.ExitStack() as cleanup:
        directory = Path(tempfile.mkdtemp(prefix="skirret-run-"))
        cleanup.callback(_remove, directory)
        log = cleanup.enter_context(tempfile.TemporaryFile(dir=directory))
        listener, settings = listen_for_api(_made_private(settings, directory, port))
        watched, lifeline = os.pipe()
        if not (supervisor := os.fork()):
            os.close(lifeline)
            run_forked(lambda: _supervise(settings, listener, watched, log))
        listener.close()
        os.close(watched)
        try:
            yield PrivateStack(settings, lifeline)
        except SkirretError as error:
            if status := _wait(supervisor, lifeline):
                raise _failure(status, log) from error
            raise
        except BaseException:
            _wait(supervisor, lifeline)
            raise
        _wait(supervisor, lifeline)


def _made_private(settings: Settings, directory: Path, port: int | None) -> Settings:
    # A configured address is that of the user's server, unless a port was chosen for this run.
    address = {"port": port} if port else {"port": 0, "public_url": None}
    private = settings.model_copy(
        update={
            **address,
            "ad_hoc": True,
            "data_dir": directory,
            "redis_url": None,
            "file_store": None,
            # A refresh token that was rotated during this run is needed by the next.
            "token_cache": settings.token_cache or settings.data_dir / "tokens.db",
            "store_fsync": "no",
            "api_processes": 1,
            "api_key": settings.api_key or f"skirret_run_{secrets.token_hex(24)}",
        }
    )
    # For `skirret approve --data-dir`, from another terminal.
    admin_key.path(private).write_text(f"{private.api_key}\n")
    return private


def _supervise(settings: Settings, listener: socket.socket, lifeline: int, log: IO[bytes]) -> None:
    os.setsid()
    adopt_orphans()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(log.fileno(), 1)
    if settings.log_level != "debug":
        os.dup2(log.fileno(), 2)
    # Skirret's own temporary files go with the directory. Tasks keep the user's TMPDIR.
    tempfile.tempdir = str(settings.data_dir)
    try:
        with (
            advertised(settings.data_dir, settings.listen_url),
            assembled(settings, listener, lifeline) as stack,
        ):
            stack.watch(lambda: stack.stop_requests)
            jobs_remain = _job_check(settings)
            all_ended = select.select([lifeline], [], [], 0)[0] and os.read(lifeline, 1) == _ALL_ENDED
            if not all_ended or jobs_remain():
                _wind_down(settings, stack, jobs_remain)
                if jobs_remain():
                    sys.exit(_JOBS_LEFT)
    finally:
        kill_descendants()
        _remove(settings.data_dir)


def _job_check(settings: Settings) -> Callable[[], bool]:
    """A cluster job outlives its task until a later poll stops it, and holds no slot meanwhile."""
    from orchestrator.store import Store

    watches = Store(settings).watches

    def jobs_remain() -> bool:
        with contextlib.suppress(Unavailable):
            return watches.remain()
        return False

    return jobs_remain


def _wind_down(settings: Settings, stack: Supervisor, jobs_remain: Callable[[], bool]) -> None:
    """Cancels what runs, and gives the worker time to end its commands, containers and cluster jobs."""
    from skirret.client import Client

    def settled() -> bool:
        for flow in (running := client.flows(state="running")):
            client.cancel(flow.id)
        fleet = client.workers()
        waiting = any(route.depth and route.workers for route in fleet.routes)
        return not (running or waiting or jobs_remain() or any(worker.busy for worker in fleet.workers))

    requests = stack.stop_requests
    with contextlib.suppress(SkirretError), Client(settings.url, settings.api_key, timeout=10) as client:
        stack.watch(
            lambda: stack.stop_requests > requests or settled(), timeout=_WIND_DOWN_SECS, interval=0.1
        )
    if stack.stop_requests == requests:
        stack.stop(["worker"], grace=_WORKER_GRACE_SECS)


def _wait(supervisor: int, lifeline: int) -> int:
    os.close(lifeline)
    while True:
        try:
            status = os.waitstatus_to_exitcode(os.waitpid(supervisor, 0)[1])
            break
        except KeyboardInterrupt:
            os.kill(supervisor, signal.SIGTERM)
    if status != _JOBS_LEFT:
        return status
    say("warning: Cluster jobs may still be queued or running. Their names start with skirret-.", err=True)
    return 0


def _failure(status: int, log: IO[bytes]) -> Exception:
    log.seek(max(log.seek(0, os.SEEK_END) - 4000, 0))
    text = log.read().decode(errors="replace").strip()
    if status == Exit.BAD_INPUT:
        return InvalidInput("invalid_settings", text[text.find("error: ") :].removeprefix("error: "))
    return Unavailable("stack_failed", f"The private stack ended with status {status}.\n{text}".strip())


def _remove(directory: Path) -> None:
    shutil.rmtree(directory, ignore_errors=True)
    if directory.exists():
        # A task has left a folder that may not be written to.
        for parent, folders, _ in os.walk(directory):
            for folder in (Path(parent, name) for name in folders):
                if not folder.is_symlink():
                    with contextlib.suppress(OSError):
                        folder.chmod(0o700)
        shutil.rmtree(directory, ignore_errors=True)

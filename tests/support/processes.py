"""The `skirret` command as a process, and the check that nothing it started is left."""

import contextlib
import os
import signal
import subprocess
import sys
import uuid
from pathlib import Path

from tests.support.store import store_server
from tests.support.waiting import wait_for

SKIRRET = [sys.executable, "-m", "skirret"]
REPOSITORY = Path(__file__).parents[2]
TEST_SECRET = "sw0rdfish-of-the-tests"
_MARK = "STARTED_BY_TEST"


def marked_environment(**variables):
    """Every process started with it, however deep, inherits a mark of its own."""
    server = store_server()
    return {
        **os.environ,
        _MARK: uuid.uuid4().hex,
        "TEST_SECRET": TEST_SECRET,
        # Celery's process titles would overwrite the environment that holds the mark.
        "SPT_NOENV": "1",
        # Without cached bytecode, every start takes twice as long.
        "PYTHONDONTWRITEBYTECODE": "",
        **({"SKIRRET_STORE_SERVER": server} if server else {}),
        **variables,
    }


def merged(environment, changes):
    """A change to None removes the variable."""
    return {
        name: str(value) for name, value in {**environment, **(changes or {})}.items() if value is not None
    }


def survivors(environment):
    """The command lines of the living processes that carry this environment's mark, by process id."""
    mark, found = f"{_MARK}={environment[_MARK]}".encode(), {}
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if mark in (process / "environ").read_bytes():
                found[int(process.name)] = (process / "cmdline").read_bytes().replace(b"\0", b" ").decode()
    return found


def assert_no_survivors(environment):
    with contextlib.suppress(AssertionError):
        wait_for(lambda: not survivors(environment), timeout=15)
    left = survivors(environment)
    for pid in left:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    assert not left, f"These processes were left behind: {left}"


def run_skirret(arguments, environment, cwd, input=None, timeout=120):
    return subprocess.run(
        [*SKIRRET, *map(str, arguments)],
        env=environment,
        cwd=cwd,
        input=input or "",
        capture_output=True,
        text=not isinstance(input, bytes),
        timeout=timeout,
        check=False,
    )


class Part:
    """One long-running `skirret` command."""

    def __init__(self, arguments, environment, cwd, log_path, launcher=()):
        self.arguments = [str(argument) for argument in arguments]
        self.environment = environment
        self.process = None
        self._cwd = cwd
        self._launcher = launcher
        self._log_path = log_path

    @property
    def pid(self):
        return self.process.pid

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    def start(self):
        assert not self.running
        with self._log_path.open("ab") as log:
            self.process = subprocess.Popen(
                [*self._launcher, *SKIRRET, *self.arguments],
                env=self.environment,
                cwd=self._cwd,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        return self

    def signal(self, signum):
        if self.running:
            self.process.send_signal(signum)

    def wait(self, timeout=60):
        return self.process.wait(timeout)

    def kill(self):
        self.signal(signal.SIGKILL)
        self.wait()

    def stop(self):
        """Asks it to drain and then, if it lingers, to hand its tasks back. Returns its exit status."""
        self.signal(signal.SIGCONT)
        for patience in (3, 40):
            self.signal(signal.SIGTERM)
            with contextlib.suppress(subprocess.TimeoutExpired):
                return self.wait(patience)
        self.kill()
        raise AssertionError(f"`skirret {self.arguments[0]}` did not stop:\n{self.log()}")

    def restart(self):
        self.stop()
        return self.start()

    def log(self):
        return self._log_path.read_text(errors="replace")

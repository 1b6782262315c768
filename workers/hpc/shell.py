"""Runs bash where a backend's scheduler commands are."""

import os
import subprocess
import time
from dataclasses import dataclass
from typing import Protocol

from workers.hpc.errors import Away, Refused

TIMEOUT_SECS = 90.0

# A job inherits the environment of its submission, so none of the worker's secrets may be in it.
_PASSED_ON = frozenset(
    {"PATH", "HOME", "USER", "LOGNAME", "SHELL", "LANG", "TZ", "TMPDIR", "LD_LIBRARY_PATH", "MODULEPATH"}
    | {"SSH_AUTH_SOCK", "KRB5CCNAME", "SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS"}
    | {"PBS_CONF_FILE", "PBS_DEFAULT", "PBS_SERVER"}
)


@dataclass(frozen=True, slots=True)
class Reply:
    status: int
    text: str
    """Both streams, without trailing newlines."""


class Shell(Protocol):
    def run(self, script: str, timeout: float = TIMEOUT_SECS) -> Reply:
        """Raises `Away` if no reply comes. The script may then have run, or be running still."""

    def now(self) -> float:
        """The time on the shell's host: one clock for all workers."""


def whole(script: str) -> bytes:
    """The script in braces, so that none of it runs if only a part arrives."""
    return f"{{\n{script}\n}}".encode(errors="surrogatepass")


class LocalShell:
    """For a scheduler that the worker's own host can submit to."""

    def run(self, script: str, timeout: float = TIMEOUT_SECS) -> Reply:
        env = {
            name: value
            for name, value in os.environ.items()
            if name in _PASSED_ON or name.startswith(("LC_", "SBATCH_"))
        }
        try:
            done = subprocess.run(
                ["bash", "-s"],
                input=whole(script) + b" </dev/null\n",
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                cwd=os.path.expanduser("~"),
                env=env,
                timeout=timeout,
                start_new_session=True,
            )
        except subprocess.TimeoutExpired as error:
            raise Away(f"the scheduler did not answer in {timeout:g} s") from error
        except FileNotFoundError as error:
            raise Refused(f"The worker cannot run bash: there is no {error.filename}.") from error
        return Reply(done.returncode, done.stdout.decode(errors="replace").rstrip("\n"))

    def now(self) -> float:
        return time.time()

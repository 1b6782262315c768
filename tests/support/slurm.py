"""A real one-node Slurm behind a private sshd. Accounting is off, so `sacct` fails."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support.sshd import Sshd
from tests.support.waiting import free_port, require, wait_for

PACKAGES = "slurm-wlm slurm-wlm-torque munge"
SCHEDULER_COMMANDS = ("sbatch", "squeue", "sacct", "scancel", "qsub", "qstat", "qdel")


class Slurm:
    """Has the partitions `normal` and `standard`, and `closed`, in which jobs stay queued."""

    def __init__(self, root, sshd_options=()):
        self.root = root
        self.variables = {"SLURM_CONF": str(root / "slurm.conf")}
        self.sshd = Sshd(root, self.variables, sshd_options)
        self.home = self.sshd.home
        # For a stack, so that it reads nobody's ~/.ssh.
        self.env = {"HOME": str(self.home), "SSH_AUTH_SOCK": None, **self.variables}
        self._calls = root / "calls"
        self.restore_commands()

    def backend(self, name="cluster", **changes):
        return {"name": name, "type": "slurm", "ssh": self.sshd.settings(), **changes}

    def run(self, *command, check=True, timeout=60):
        environment = {**os.environ, **self.variables}
        return subprocess.run(
            command,
            env=environment,
            cwd=self.home,
            capture_output=True,
            text=True,
            check=check,
            timeout=timeout,
        ).stdout

    def jobs(self, named=""):
        """Slurm's own record of each job that has ended, of those with `named` in their name."""
        record = self.root / "jobs.log"
        lines = record.read_text().splitlines() if record.exists() else []
        jobs = [dict(re.findall(r"(\w+)=(\S*)", line)) for line in lines]
        return [job for job in jobs if named in job["Name"]]

    def listed(self, named="", states="all"):
        """The ids of the jobs that the controller has, of those with `named` in their name."""
        rows = self.run("squeue", "--noheader", f"--states={states}", "--format=%i %j").splitlines()
        return [row.split()[0] for row in rows if named in row.split()[1]]

    def show(self, job_id):
        return dict(re.findall(r"([\w/:]+)=(\S*)", self.run("scontrol", "show", "job", str(job_id))))

    def replace(self, command, script):
        """Sessions run this bash for the command. `$real` is the real one."""
        draft = self.sshd.bin / f".{command}"
        draft.write_text(
            f'#!/bin/bash\nreal={shutil.which(command)}\necho "{command} $*" >>{self._calls}\n{script}\n'
        )
        draft.chmod(0o755)
        draft.replace(self.sshd.bin / command)

    def restore_commands(self):
        self._calls.write_text("")
        for command in SCHEDULER_COMMANDS:
            self.replace(command, 'exec $real "$@"')

    def calls(self, command):
        """The command lines with which sessions have run it since `restore_commands`."""
        return [line for line in self._calls.read_text().splitlines() if line.startswith(f"{command} ")]

    def configuration(self):
        node, root = socket.gethostname().split(".")[0], self.root
        settings = {
            "ClusterName": "loopback",
            "SlurmctldHost": f"{node}(127.0.0.1)",
            "SlurmctldPort": free_port(),
            "SlurmdPort": free_port(),
            "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
            "AuthInfo": f"socket={root}/munge.socket",
            "SlurmUser": "root",
            **{f"{daemon}PidFile": root / f"{daemon}.pid" for daemon in ("Slurmctld", "Slurmd")},
            "StateSaveLocation": root / "controller",
            "SlurmdSpoolDir": root / "node",
            "JobCompType": "jobcomp/filetxt",
            "JobCompLoc": root / "jobs.log",
            "MailProg": "/bin/true",
            "ProctrackType": "proctrack/linuxproc",
            "SelectType": "select/cons_tres",
            "SelectTypeParameters": "CR_Core_Memory",
            "SchedulerParameters": "batch_sched_delay=0,sched_min_interval=0",
            "SlurmdParameters": "config_overrides",
            "MessageTimeout": 60,
            "KillWait": 5,
            "ReturnToService": 2,
            "NodeName": f"{node} NodeAddr=127.0.0.1 CPUs=16 RealMemory=131072",
        }
        partitions = ("normal Default=YES", "standard", "closed State=DOWN")
        lines = [f"{key}={value}" for key, value in settings.items()]
        return "\n".join([*lines, *(f"PartitionName={each} Nodes=ALL" for each in partitions), ""])

    def clear(self):
        self.run("scancel", "--user=root", "--full", "--signal=KILL", check=False)
        self.run("scancel", "--user=root", check=False)
        wait_for(lambda: not self.run("squeue", "--noheader"), "Slurm's jobs to end", interval=0.2)


@contextlib.contextmanager
def _daemon(slurm, program, *arguments):
    with (slurm.root / f"{program}.out").open("wb") as log:
        process = subprocess.Popen(
            [require(program), *map(str, arguments)],
            env={"PATH": os.defpath, **slurm.variables},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    try:
        yield
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def running_slurm(sshd_options=()):
    require("slurmctld", "slurmd", "munged", *SCHEDULER_COMMANDS, install=PACKAGES, root=True)
    with contextlib.ExitStack() as cleanup:
        # A socket's path must be short.
        root = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp")))
        slurm = Slurm(root, sshd_options)
        for folder in ("controller", "node"):
            (root / folder).mkdir()
        (root / "slurm.conf").write_text(slurm.configuration())
        (root / "munge.key").touch(0o600)
        (root / "munge.key").write_bytes(os.urandom(128))
        files = [f"--{kind}-file={root}/munge.{kind}" for kind in ("key", "pid", "seed")]
        socket_path = root / "munge.socket"
        cleanup.enter_context(_daemon(slurm, "munged", "-F", "--force", f"--socket={socket_path}", *files))
        wait_for(socket_path.exists, "munged to listen")
        cleanup.enter_context(_daemon(slurm, "slurmctld", "-D"))
        cleanup.enter_context(_daemon(slurm, "slurmd", "-D"))
        cleanup.enter_context(slurm.sshd)
        state = ("sinfo", "--noheader", "--partition=normal", "--format=%t")
        wait_for(lambda: slurm.run(*state, check=False).strip() == "idle", "Slurm's node", interval=0.2)
        cleanup.callback(slurm.clear)
        yield slurm


@pytest.fixture(scope="module")
def slurm():
    with running_slurm() as cluster:
        yield cluster

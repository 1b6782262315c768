"""Polls of real job scripts, where the test sets the login node's name, its clock and what it lists."""

import os
import time

import pytest

from orchestrator.model.backend import Backend
from tests.support.clusters import has_ended, until
from tests.support.waiting import wait_for
from workers.executors.interface import WatchedJob
from workers.hpc import pacing
from workers.hpc.handle import Handle, Site
from workers.hpc.job import Job, Resources
from workers.hpc.polling import Poll
from workers.hpc.shell import LocalShell
from workers.hpc.submission import submit
from workers.hpc.tracked import Tracked

NAME = "skirret-polled"
# A second login node behind the same name: it shares the files, and none of the processes.
OTHER_NODE = "HOSTNAME=other; ps() { :; }; kill() { echo killed >>~/strays; }"


class LoginNode(LocalShell):
    def __init__(self, setup=""):
        self.setup, self.ahead = setup, 0

    def run(self, script, timeout=60):
        return super().run(f"{self.setup}\n{script}", timeout)

    def now(self):
        return time.time() + self.ahead


@pytest.fixture(autouse=True)
def _home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))


def site_of(*, detached):
    return Site(backend=Backend(name="b", log_dir="~", login_shell=False), login_node=detached)


def start(node, site, command):
    resources = Resources("normal", 1, 1, 120, None, None)
    job = Job(NAME, site, command, "", {}, {"A": "a"}, "~", "~/out", "~/err", None, resources, None)
    accepted = submit(node, job, again=False)
    handle = Handle(name=NAME, sent=True, job_id=accepted.job_id, cluster=accepted.cluster)
    return Tracked(WatchedJob({}, abandoned=False), handle)


def is_over(node, site, job, later=1):
    node.ahead += later
    Poll(node, site, 0, 1000).run([job])
    return job.watched.finished


def test_another_login_node_sees_a_detached_job_live_and_end(tmp_path):
    site, other = site_of(detached=True), LoginNode(OTHER_NODE)
    job = start(LoginNode(), site, f"{until(tmp_path / 'go')}; exit 3")
    early = [is_over(other, site, job, later=100) for _ in range(4)]
    (tmp_path / "go").touch()
    wait_for(lambda: is_over(other, site, job))
    assert (any(early), job.handle.exit_code) == (False, 3)


def test_another_login_node_stops_a_detached_job_and_signals_no_process_of_its_own(tmp_path):
    site, other = site_of(detached=True), LoginNode(OTHER_NODE)
    job = start(LoginNode(), site, f"echo $$ >pid; {until(tmp_path / 'go')}")
    pid = wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text().strip())
    job.watched.abandoned = True
    wait_for(lambda: is_over(other, site, job), interval=0.2)
    assert has_ended(pid)
    assert not (tmp_path / "strays").exists()
    assert not list((tmp_path / ".jobs").iterdir())


def test_a_detached_job_that_went_down_with_its_host_is_not_waited_for(tmp_path):
    site, other = site_of(detached=True), LoginNode(OTHER_NODE)
    (folder := tmp_path / ".jobs" / NAME).mkdir(parents=True)
    job = Tracked(WatchedJob({}, abandoned=False), Handle(name=NAME, sent=True, job_id="7", cluster="gone"))
    assert not any(is_over(other, site, job, later=100) for _ in range(4))
    os.utime(folder, (0, 0))
    assert any(is_over(other, site, job, later=100) for _ in range(4))
    assert job.handle.exit_code is None


def test_a_wait_for_a_late_exit_file_is_explained():
    site, node = site_of(detached=False), LoginNode("sbatch() { echo 7; }; squeue() { :; }")
    job = start(node, site, "true")
    assert not any(is_over(node, site, job, later=10) for _ in range(4))
    [(_, notice)] = job.watched.log
    assert b"exit status has not appeared" in notice


@pytest.mark.parametrize(("squeue", "ends"), [(f"echo '7|COMPLETING|None|{NAME}'", True), ("false", False)])
def test_an_old_exit_file_ends_a_job_that_is_still_listed_but_not_one_that_is_unknown(squeue, ends):
    site = site_of(detached=False)
    node = LoginNode(f"sbatch() {{ SLURM_JOB_ID=7 bash job.sh; echo 7; }}; squeue() {{ {squeue}; }}")
    job = start(node, site, "true")
    assert not any(is_over(node, site, job, later=30) for _ in range(3))
    assert (job.handle.exit_code, is_over(node, site, job, later=pacing.LINGER_SECS)) == (0, ends)

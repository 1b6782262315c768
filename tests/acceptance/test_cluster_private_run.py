"""`skirret run` takes its stack with it, so it must first see its cluster jobs stopped."""

import json
import signal
import subprocess

import pytest

from tests.support.clusters import task
from tests.support.processes import SKIRRET, merged
from tests.support.waiting import wait_for


@pytest.fixture(autouse=True)
def _slow_to_cancel(slurm, tmp_path):
    """Configures a private run. The first query after a cancel fails, so the job ends only a poll later."""
    (tmp_path / "skirret.yaml").write_text(json.dumps({"backends": [slurm.backend(log_dir=str(tmp_path))]}))
    slurm.restore_commands()
    first = f"ls {tmp_path}/.jobs/*/withdrawn && mkdir {tmp_path}/failed"
    slurm.replace("squeue", f'{{ {first}; }} >/dev/null 2>&1 && exit 1; exec $real "$@"')


def test_a_tasks_own_timeout_cancels_its_job_before_a_private_run_exits(slurm, skirret, tmp_path):
    (tmp_path / "tasks.json").write_text(json.dumps([task("impatient", partition="closed", timeout_secs=4)]))
    done = skirret("run", "tasks.json", cwd=tmp_path, env=slurm.env)
    assert (done.returncode, "Timed out after 4 s" in done.stdout) == (1, True)
    assert not slurm.listed("impatient", states="PENDING")


def test_interrupting_a_private_run_cancels_its_job(slurm, skirret, tmp_path):
    (tmp_path / "tasks.json").write_text(json.dumps([task("interrupted", partition="closed")]))
    environment = merged(skirret.environment, slurm.env)
    with subprocess.Popen([*SKIRRET, "run", "tasks.json"], cwd=tmp_path, env=environment) as run:
        try:
            wait_for(lambda: slurm.listed("interrupted"))
        finally:
            run.send_signal(signal.SIGINT)
    assert run.returncode == 130
    assert slurm.listed("interrupted", states="CANCELLED")


def test_a_private_run_that_cannot_stop_its_job_says_so(slurm, skirret, tmp_path):
    (tmp_path / "tasks.json").write_text(json.dumps([task("stranded", partition="closed")]))
    slurm.replace("scancel", "exit 1")
    command, environment = [*SKIRRET, "run", "tasks.json"], merged(skirret.environment, slurm.env)
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True) as run:
        try:
            wait_for(lambda: slurm.listed("stranded"))
            run.send_signal(signal.SIGINT)
            wait_for(lambda: len(slurm.calls("scancel")) > 2)
        finally:
            run.send_signal(signal.SIGINT)
        assert "Cluster jobs may still be queued or running" in run.stderr.read()

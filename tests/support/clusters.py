"""A stack with one backend of every kind, all of them on the tests' own Slurm and sshd."""

import contextlib
from pathlib import Path

from tests.support.stack import running_stack


def task(task_id, command="true", **fields):
    return {"id": task_id, "name": task_id, "command": command, **fields}


def until(path):
    """A command that runs until the test makes this file, or for two minutes."""
    return f"for _ in $(seq 1200); do [ -e {path} ] && break; sleep 0.1; done"


def has_ended(pid):
    try:
        return not Path(f"/proc/{pid}/cmdline").read_bytes()
    except OSError:
        return True


@contextlib.contextmanager
def cluster_stack(root, slurm, *, backends=(), config=None, env=None, **options):
    backends = [
        slurm.backend("slurm"),
        slurm.backend("pbs", type="pbs"),
        slurm.backend("ssh", type="ssh"),
        {"name": "local", "type": "local"},
        *backends,
    ]
    config, env = {"backends": backends, **(config or {})}, {**slurm.env, **(env or {})}
    with running_stack(root, env=env, config=config, **options) as stack:
        yield stack


def errors(flow):
    return {each.id: each.error for each in flow.tasks if each.error}


def ran_once(site, slurm, flow, name):
    """Waits for the flow, in which this task must have succeeded as one job."""
    done = site.wait(flow.id)
    assert errors(done) == {}
    assert (len(slurm.listed(name)), len(done.task(name).attempts)) == (1, 1)
    assert done.task(name).output["job_id"] == slurm.listed(name)[0]
    return done

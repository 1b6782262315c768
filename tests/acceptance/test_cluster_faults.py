"""What real clusters do to a client. Slurm is real; a script in front of a command plays the fault."""

import pytest

from tests.support.clusters import cluster_stack, ran_once, task, until
from tests.support.waiting import wait_for


@pytest.fixture(scope="module")
def site(slurm, tmp_path_factory):
    backends = [slurm.backend("brisk", poll_interval=1, exit_file_wait_secs=1)]
    with cluster_stack(tmp_path_factory.mktemp("stack"), slurm, backends=backends) as stack:
        yield stack


@pytest.fixture(autouse=True)
def _mended(slurm):
    yield
    slurm.restore_commands()
    slurm.sshd.start()


def test_tasks_wait_while_the_login_node_is_away_and_skirret_restarts(site, slurm, tmp_path):
    command = f"echo before; {until(tmp_path / 'go')}; echo after"
    running = site.submit(
        [task("survivor", command), task("detached", command, backend="ssh")], backend="slurm"
    )
    wait_for(lambda: all("before" in site.log(running.id, name) for name in ("survivor", "detached")))
    slurm.sshd.stop()
    late = site.submit([task("latecomer")], backend="slurm")
    wait_for(lambda: "cannot be reached" in site.log(late.id, "latecomer"))
    (tmp_path / "go").touch()
    site.restart()
    wait_for(lambda: slurm.jobs("survivor"))
    slurm.sshd.start()
    ran_once(site, slurm, late, "latecomer")
    done = ran_once(site, slurm, running, "survivor")
    for name in ("survivor", "detached"):
        assert done.task(name).output["stdout"] == "before\nafter\n"
        printed = [
            entry.message.strip() for entry in site.client.logs(done.id, name) if entry.stream == "stdout"
        ]
        assert printed == ["before", "after"]


def test_a_failed_query_means_unknown(site, slurm):
    slurm.replace("squeue", "echo 'slurm_load_jobs error: Socket timed out' >&2; exit 1")
    flow = site.submit([task("unseen", partition="closed")], backend="brisk")
    wait_for(lambda: len(slurm.calls("squeue")) >= 4)
    assert site.client.task(flow.id, "unseen").status == "submitted"
    assert site.log(flow.id, "unseen").count("Socket timed out") == 1
    slurm.restore_commands()
    slurm.run("scancel", *slurm.listed("unseen"))
    assert "CANCELLED" in site.wait(flow.id).task("unseen").error


def test_a_forgotten_job_is_judged_by_its_exit_file_however_late(site, slurm, tmp_path):
    slurm.replace(
        "squeue", '$real "$@" | grep -E "PENDING|RUNNING" || { echo "Invalid job id" >&2; exit 1; }'
    )
    # The launcher dies before it can write; the test then plays the slow file system.
    tasks = [task("forgotten", "exit 3"), task("tardy", "kill -KILL $PPID")]
    flow = site.submit([*tasks, task("vanished", "kill -KILL $PPID", backend="brisk")], backend="slurm")
    site.wait_for_task(flow.id, "forgotten", "failed")
    wait_for(lambda: slurm.jobs("tardy"))
    job_id = slurm.jobs("tardy")[0]["JobId"]
    wait_for(lambda: any(job_id in call.partition("--jobs=")[2] for call in slurm.calls("sacct")))
    [folder] = slurm.home.glob(".cache/skirret/logs/.jobs/*tardy*")
    (folder / "exit").write_text("0 \n")
    done = site.wait(flow.id)
    assert done.task("forgotten").output["exit_code"] == 3
    assert done.task("tardy").status == "completed"
    assert "left no exit status" in done.task("vanished").error


def test_the_schedulers_verdict_outweighs_exit_code_zero(site, slurm):
    states = ["OUT_OF_MEMORY", "TIMEOUT", "NODE_FAIL", "PREEMPTED"]
    rewrites = "".join(f"/-{state}-/s/COMPLETED/{state}/;" for state in states)
    slurm.replace("squeue", f"$real \"$@\" | sed '{rewrites}/COMPLETED.*-accounted-/d'")
    slurm.replace(
        "sacct", "squeue=$(dirname $real)/squeue; $squeue -h -t all -o '%i|CANCELLED by 123|0:0|%j'"
    )
    flow = site.run(
        [*map(task, states), task("accounted"), task("TIMEOUT-again", retries=1)], backend="slurm"
    )
    for state in states:
        assert f"ended as {state}" in flow.task(state).error
        assert flow.task(state).output["exit_code"] == 0
    assert "CANCELLED by 123" in flow.task("accounted").error
    assert len(flow.task("TIMEOUT-again").attempts) == len(slurm.listed("TIMEOUT-again")) == 2

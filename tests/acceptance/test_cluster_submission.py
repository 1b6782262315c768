"""A job is submitted once, whatever goes wrong. A script in front of Slurm's command plays the fault."""

import pytest

from tests.support.clusters import cluster_stack, errors, has_ended, ran_once, task, until
from tests.support.waiting import wait_for

LOSE_THE_ANSWER = '$real "$@" >/dev/null; echo "Socket timed out on send/recv operation" >&2; exit 1'


@pytest.fixture(scope="module")
def site(slurm, tmp_path_factory):
    backends = [slurm.backend("no-profile", login_shell=False)]
    root, env = tmp_path_factory.mktemp("stack"), {"SKIRRET_LEASE_SECS": 10}
    with cluster_stack(root, slurm, backends=backends, env=env, split=True) as stack:
        yield stack


@pytest.fixture(autouse=True)
def _mended(slurm):
    yield
    slurm.restore_commands()


def test_banners_and_a_cluster_name_around_the_id(site, slurm):
    slurm.replace(
        "sbatch", 'echo "Balance: 1234 hours"; echo 2026; echo "$($real "$@");loopback"; echo 7 >&2'
    )
    ran_once(site, slurm, site.submit([task("bannered")], backend="slurm"), "bannered")


def test_a_submit_limit_means_wait(site, slurm, tmp_path):
    refusal = "sbatch: error: QOSMaxSubmitJobPerUserLimit"
    slurm.replace("sbatch", f'[ -e {tmp_path}/room ] && exec $real "$@"; echo "{refusal}" >&2; exit 1')
    flow = site.submit([task(f"limited-{number}") for number in range(3)], backend="slurm")
    wait_for(lambda: len(slurm.calls("sbatch")) > 3)
    assert site.log(flow.id, "limited-0").count(refusal) == 1
    (tmp_path / "room").touch()
    assert site.wait(flow.id).state == "succeeded"
    assert len(slurm.listed("limited")) == 3


def test_a_job_whose_answer_was_lost_is_found_by_its_name(site, slurm):
    # Queued jobs leave no trace but their name.
    for command in ("sbatch", "qsub"):
        slurm.replace(command, LOSE_THE_ANSWER)
    tasks = [task(f"mute-{backend}", partition="closed", backend=backend) for backend in ("slurm", "pbs")]
    flow = site.submit(tasks)
    for each in tasks:
        found = wait_for(lambda name=each["id"]: site.client.task(flow.id, name).output)
        slurm.run("scontrol", "update", f"job={found['job_id']}", "partition=normal")
    for each in tasks:
        ran_once(site, slurm, flow, each["id"])


def test_deaths_during_submission_submit_nothing_twice(site, slurm, tmp_path):
    slurm.replace("sbatch", f'{until(tmp_path / "go")}; exec $real "$@"')
    cut_off = site.submit([task("cut-off")], backend="slurm")
    wait_for(lambda: slurm.calls("sbatch"))
    slurm.sshd.drop_connections()
    wait_for(lambda: "still under way" in site.log(cut_off.id, "cut-off"))
    orphaned = site.submit([task("orphaned")], backend="slurm")
    wait_for(lambda: len(slurm.calls("sbatch")) == 2)
    site.parts["worker"].kill()
    site.parts["worker"].start()
    wait_for(lambda: "still under way" in site.log(orphaned.id, "orphaned"))
    (tmp_path / "go").touch()
    ran_once(site, slurm, cut_off, "cut-off")
    ran_once(site, slurm, orphaned, "orphaned")


def test_a_request_that_the_login_node_carries_out_late_submits_nothing(site, slurm, tmp_path):
    # A request starts by making the job's folder. The first hangs there, as on a stalled file system.
    stall = f"echo $PPID >{tmp_path}/pid; {until(tmp_path / 'go')}"
    slurm.replace("mkdir", f'[ -e {tmp_path}/pid ] || {{ {stall}; }}; exec $real "$@"')
    flow = site.submit([task("stalled", f"echo run >>{tmp_path}/runs")], backend="no-profile")
    pid = wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text().strip())
    slurm.sshd.drop_connections()
    ran_once(site, slurm, flow, "stalled")
    (tmp_path / "go").touch()
    wait_for(lambda: has_ended(pid))
    assert (len(slurm.listed("stalled")), (tmp_path / "runs").read_text()) == (1, "run\n")


def test_a_job_that_was_submitted_twice_runs_once(site, slurm, tmp_path):
    slurm.replace("sbatch", f'$real "$@"; {until(tmp_path / "runs")}; $real "$@"')
    flow = site.run([task("doubled", f"echo run >>{tmp_path}/runs; sleep 1")], backend="slurm")
    assert errors(flow) == {}
    wait_for(lambda: len(slurm.jobs("doubled")) == 2)
    assert (tmp_path / "runs").read_text() == "run\n"


def test_a_cancel_during_submission_reaches_the_job(site, slurm, tmp_path):
    slurm.replace("sbatch", f'{until(tmp_path / "go")}; exec $real "$@"')
    flow = site.submit([task("regretted", partition="closed")], backend="slurm")
    wait_for(lambda: slurm.calls("sbatch"))
    site.client.cancel(flow.id)
    wait_for(lambda: list(slurm.home.rglob("*regretted*/withdrawn")))
    (tmp_path / "go").touch()
    wait_for(lambda: slurm.listed("regretted", states="CANCELLED"))
    assert not list(slurm.home.rglob("*regretted*/task.sh"))

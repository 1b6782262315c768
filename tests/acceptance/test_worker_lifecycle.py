"""Workers that die, freeze and drain, as processes of their own."""

import os
import signal

import pytest

from orchestrator.store import Store
from tests.acceptance.test_shell import is_running, pids_logged_by
from tests.chaos.processes import family, send
from tests.support.rig import NO_BACKOFF, shell, task
from tests.support.stack import running_stack
from tests.support.waiting import wait_for

# The first attempt logs its slot, itself and a child, and hangs. The second succeeds.
HANGS_ONCE = [
    shell(
        "a",
        command='test "$SKIRRET_ATTEMPT" = 2 && exit; sleep 300 & echo $PPID $$ $!; wait',
        retries=1,
        backoff=NO_BACKOFF,
    )
]


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    with running_stack(tmp_path_factory.mktemp("fleet"), split=True, workers=0) as stack:
        yield stack


@pytest.fixture
def add_worker(fleet):
    added = []

    def add(**env):
        added.append(fleet.add_worker("--concurrency", "2", env=env))
        return added[-1]

    yield add
    for worker in added:
        worker.stop()
    wait_for(lambda: not fleet.client.workers().workers)


def test_after_kill_9_the_tasks_processes_end_and_it_runs_elsewhere(fleet, add_worker):
    doomed = add_worker()
    flow = fleet.submit(HANGS_ONCE)
    pids = pids_logged_by(fleet, flow.id, 3)
    add_worker()
    doomed.kill()
    wait_for(lambda: not any(map(is_running, pids)))
    first, second = fleet.wait(flow.id, timeout=45).task("a").attempts
    assert "was lost" in first.error
    assert second.error is None
    assert first.worker != second.worker


def test_a_dead_slots_lease_is_given_back_long_before_it_would_end(fleet, add_worker):
    add_worker(SKIRRET_LEASE_SECS="3600")
    flow = fleet.submit(HANGS_ONCE)
    slot, *pids = pids_logged_by(fleet, flow.id, 3)
    os.kill(slot, signal.SIGKILL)
    assert fleet.wait(flow.id).state == "succeeded"
    assert not any(map(is_running, pids))


def test_a_command_whose_warden_died_with_its_slot_is_killed_before_the_retry(fleet, add_worker):
    add_worker(SKIRRET_LEASE_SECS="3600")
    flow = fleet.submit(HANGS_ONCE)
    slot, *pids = pids_logged_by(fleet, flow.id, 3)
    (warden,) = set(family(slot)) - {slot, *pids}
    send([warden, slot], signal.SIGKILL)
    assert fleet.wait(flow.id).state == "succeeded"
    assert not any(map(is_running, pids))


def test_a_frozen_slots_command_is_killed_before_its_task_runs_again(fleet, add_worker):
    add_worker(SKIRRET_LEASE_SECS="4")
    flow = fleet.submit(HANGS_ONCE)
    slot, *pids = pids_logged_by(fleet, flow.id, 3)
    os.kill(slot, signal.SIGSTOP)
    try:
        assert fleet.wait(flow.id).state == "succeeded"
        assert not any(map(is_running, pids))
    finally:
        os.kill(slot, signal.SIGCONT)
    assert [attempt.error is None for attempt in fleet.client.task(flow.id, "a").attempts] == [False, True]


def test_sigterm_drains(fleet, add_worker, tmp_path):
    worker = add_worker()
    flow = fleet.submit(
        [shell("a", command=f"echo $$; until test -e {tmp_path}/go; do sleep 0.05; done"), shell("b", "a")]
    )
    pids_logged_by(fleet, flow.id, 1)
    worker.signal(signal.SIGTERM)
    wait_for(lambda: fleet.client.workers().workers[0].draining)
    (tmp_path / "go").touch()
    wait_for(lambda: not worker.running)
    assert [each.status for each in fleet.client.flow(flow.id).tasks] == ["completed", "pending"]
    assert fleet.client.task(flow.id, "b").reason == "No worker serves the route skirret.shell."
    add_worker()
    assert fleet.wait(flow.id).state == "succeeded"


def test_a_second_sigterm_hands_the_tasks_back(fleet, add_worker):
    worker = add_worker()
    flow = fleet.submit(HANGS_ONCE)
    pids = pids_logged_by(fleet, flow.id, 3)
    worker.signal(signal.SIGTERM)
    wait_for(lambda: fleet.client.workers().workers[0].draining)
    worker.signal(signal.SIGTERM)
    wait_for(lambda: not worker.running)
    assert not any(map(is_running, pids))
    add_worker()
    done = fleet.wait(flow.id).task("a")
    assert (done.status, done.retries_remaining) == ("completed", 1)


def test_doubled_and_lost_messages_run_each_task_once(fleet, add_worker, tmp_path):
    with Store(fleet.settings).connection.redis() as redis:
        redis.delete("skirret.shell")
        flow = fleet.submit([shell(f"t{n}", command=f"echo {n} >> {tmp_path}/runs") for n in range(5)])
        redis.lpush("skirret.shell", *redis.lrange("skirret.shell", 0, -1) * 2)
        add_worker(SKIRRET_STREAK_MS="0").stop()
        lost = fleet.submit([shell("t5", command=f"echo 5 >> {tmp_path}/runs")])
        redis.delete("skirret.shell")
    add_worker(SKIRRET_STREAK_MS="0")
    assert (fleet.wait(flow.id).state, fleet.wait(lost.id).state) == ("succeeded", "succeeded")
    assert sorted((tmp_path / "runs").read_text().split()) == list("012345")


def test_a_busy_worker_leaves_work_for_an_idle_one(fleet, add_worker):
    add_worker()
    flow = fleet.submit([shell(f"t{n}", command="sleep 300") for n in range(4)])
    wait_for(lambda: fleet.client.workers().workers[0].busy == 2)
    add_worker()
    wait_for(lambda: [each.busy for each in fleet.client.workers().workers] == [2, 2])
    fleet.client.cancel(flow.id)


def test_ten_thousand_waiting_tasks_hold_no_slot_and_survive_a_restart(start_stack):
    stack = start_stack()
    tasks = [task(f"w{n}", "callback") for n in range(10_000)]
    flow = stack.submit([*tasks, shell("after", "w9999")], stack.queue(concurrency=4))

    def waiting():
        return stack.http.get(f"/api/v1/flows/{flow.id}/tasks?status=waiting&limit=1").json()["count"]

    stack.wait_for_task(flow.id, "w9999", "waiting", timeout=150)
    wait_for(lambda: waiting() == 10_000)
    assert [worker.busy for worker in stack.client.workers().workers] == [0]
    stack.restart()
    assert waiting() == 10_000
    stack.client.ack(flow.id, "w9999")
    stack.wait_for_task(flow.id, "after", "completed")

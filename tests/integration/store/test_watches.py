"""Jobs outside Skirret, as the store hands them between an attempt and the poller."""

import pytest

from orchestrator.model.outcomes import Waiting
from orchestrator.store import keys
from orchestrator.store.watches import JobUpdate
from tests.support.rig import ALL_ROUTES, task
from tests.support.waiting import wait_for

OLD, NEW = ["skirret.hpc"], ["skirret.hpc.new"]


def submit_job(rig, queue=None, routes=ALL_ROUTES):
    flow = rig.submit([task("job", "hpc", config={"command": "true"})], queue)
    work = rig.claim(routes)
    rig.store.watches.set(work.lease.token, "hpc", "site", {}, {})
    rig.report(work, Waiting("job"))
    return flow


def wait_for_poll_on(rig, route):
    wait_for(lambda: rig.store.sweeps.fire_timers() is None)
    assert rig.redis.exists(keys.ERRANDS(route))


def poll_and_finish(rig, routes=ALL_ROUTES):
    def claim():
        rig.store.sweeps.fire_timers()
        return rig.claim(routes)

    token = wait_for(claim).lease.token
    seen = rig.store.watches.to_poll("site")
    rig.store.watches.update(token, [JobUpdate(each, {}, each.status, True, None, None) for each in seen])
    rig.store.watches.end_poll(token, next_secs=0, changed=True)
    return [each.state for each in seen]


def test_a_cancel_reaches_a_job_whose_task_was_woken_to_look_for_it(rig):
    flow = submit_job(rig)
    assert poll_and_finish(rig) == ["waiting"]
    rig.coordinator.cancel(flow)
    assert rig.store.watches.remain()
    assert poll_and_finish(rig) == ["abandoned"]
    assert not rig.store.watches.remain()


@pytest.mark.parametrize("stage", ["waiting", "poll sent", "woken"])
def test_a_job_follows_its_queue_to_another_pool(rig, stage):
    queue = rig.queue()
    flow = submit_job(rig, queue)
    if stage == "poll sent":
        wait_for_poll_on(rig, *OLD)
    elif stage == "woken":
        poll_and_finish(rig)
    rig.store.queues.update(queue, {"pool": "new"})
    if stage != "woken":
        poll_and_finish(rig, NEW)
    rig.report(rig.claim(NEW))
    assert rig.state(flow) == "succeeded"


def test_a_poll_left_on_a_pool_with_no_worker_holds_up_no_later_job(rig):
    submit_job(rig)
    wait_for_poll_on(rig, *OLD)
    submit_job(rig, rig.queue(pool="new"), NEW)
    assert poll_and_finish(rig, NEW) == ["waiting", "waiting"]
    rig.report(rig.claim(NEW))
    rig.report(rig.claim(OLD))

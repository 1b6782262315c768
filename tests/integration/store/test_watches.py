"""Jobs outside Skirret, as the store hands them between an attempt and the poller."""

from orchestrator.model.outcomes import Waiting
from orchestrator.store.watches import JobUpdate
from tests.support.rig import task
from tests.support.waiting import wait_for


def poll_and_finish(rig):
    def claim():
        rig.store.sweeps.fire_timers()
        return rig.claim()

    token = wait_for(claim).lease.token
    seen = rig.store.watches.to_poll("site")
    rig.store.watches.update(token, [JobUpdate(each, {}, each.status, True, None, None) for each in seen])
    rig.store.watches.end_poll(token, next_secs=0, changed=True)
    return [each.state for each in seen]


def test_a_cancel_reaches_a_job_whose_task_was_woken_to_look_for_it(rig):
    flow = rig.submit([task("job", "hpc", config={"command": "true"})])
    work = rig.claim()
    rig.store.watches.set(work.lease.token, "hpc", "site", {}, {})
    rig.report(work, Waiting("job"))
    assert poll_and_finish(rig) == ["waiting"]
    rig.coordinator.cancel(flow)
    assert rig.store.watches.remain()
    assert poll_and_finish(rig) == ["abandoned"]
    assert not rig.store.watches.remain()

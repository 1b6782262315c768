"""Which child a trigger gets, and how much of it runs, when the trigger is attempted again."""

from orchestrator.coordinator.children import submit_child
from orchestrator.model.outcomes import Waiting
from tests.support.rig import shell, task

CONTROL = ["skirret.control"]
CHILD = {"tasks": [shell("work")]}


def trigger(**fields):
    return task("t", "trigger", config={"queue": "default", "flow": CHILD}, **fields)


def start(rig, document=CHILD):
    work = rig.claim(CONTROL)
    parent = rig.store.flows.get(work.flow.id)
    child = submit_child(
        rig.coordinator,
        parent,
        work.task,
        work.lease.token,
        queue_id="default",
        document=document,
        inherited={},
    )
    rig.report(work, Waiting("flow"))
    return child.id


def test_a_trigger_that_is_generated_anew_runs_its_child_again(rig):
    flow = rig.submit([task("g", "spawn", config={"command": "true"})])
    for _ in range(2):
        rig.generate(rig.claim(), [trigger()])
        start(rig)
        assert rig.drain() == ["work"]
        rig.coordinator.retry(flow, ["g"])


def test_a_rerun_reaches_the_child_though_the_first_attempt_did_not(rig):
    flow = rig.submit([trigger(retries=1)])
    child = start(rig)
    rig.drain()
    rig.coordinator.retry(flow, ["t"])
    rig.fail(rig.claim())
    rig.store.sweeps.fire_timers()
    assert start(rig) == child
    assert rig.drain() == ["work"]
    assert rig.state(flow) == "succeeded"


def test_a_child_that_is_still_being_cancelled_is_retried(rig):
    flow = rig.submit([trigger()])
    large = {"tasks": [shell(f"t{n}") for n in range(1000)]}
    child = start(rig, large)
    rig.store.connection.run("cancel", flow=flow)
    assert (rig.state(flow), rig.state(child)) == ("cancelled", "running")
    rig.coordinator.retry(flow)
    start(rig, large)
    rig.store.sweeps.resume_batches()
    assert (rig.state(flow), rig.state(child)) == ("running", "running")
    assert rig.claim().flow.id == child

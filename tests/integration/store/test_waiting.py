import pytest

from orchestrator.errors import Conflict, Forbidden
from orchestrator.model.ack import Ack
from orchestrator.model.outcomes import Failed, Waiting
from orchestrator.store import keys
from tests.support.rig import shell, task

SUCCESS = Ack(status="success", output={"answer": 42})


def ring_all_timers(rig):
    for name in rig.redis.zrange(keys.TIMERS(), 0, -1):
        rig.redis.zadd(keys.TIMERS(), {name: 0})
    rig.store.sweeps.fire_timers()


def test_waiting_tasks_hold_no_place_in_the_queue(rig):
    queue = rig.queue(concurrency=1)
    flow = rig.submit([task(f"w{n}", "callback") for n in range(50)], queue, max_concurrent=1)
    while work := rig.claim():
        rig.report(work, Waiting("ack"))
    assert set(rig.statuses(flow).values()) == {"waiting"}
    assert rig.store.queues.load(queue).running == 0
    view = rig.store.tasks.get(flow, "w0")
    assert (view.state, view.timeout_secs) == ("running", 0)


def test_an_ack_counts_once(rig):
    flow = rig.submit([task("w", "callback"), shell("after", "w")])
    rig.report(rig.claim(), Waiting("ack"))
    rig.coordinator.ack(flow, "w", SUCCESS)
    with pytest.raises(Conflict, match="completed"):
        rig.coordinator.ack(flow, "w", Ack(status="failed"))
    with pytest.raises(Conflict, match="ready"):
        rig.coordinator.ack(flow, "after", SUCCESS)
    assert rig.store.tasks.get(flow, "w").output.keys() == {"answer", "acked_at"}


def test_an_ack_for_an_earlier_attempt_is_refused(rig):
    flow = rig.submit([task("w", "callback", retries=1)])
    rig.report(rig.claim(), Waiting("ack"))
    rig.coordinator.ack(flow, "w", Ack(status="failed", retryable=True), attempt=1)
    rig.store.sweeps.fire_timers()
    rig.report(rig.claim(), Waiting("ack"))
    with pytest.raises(Conflict):
        rig.coordinator.ack(flow, "w", SUCCESS, attempt=1)
    rig.coordinator.ack(flow, "w", SUCCESS, attempt=2)
    assert rig.state(flow) == "succeeded"


def test_an_approval_needs_its_code(rig):
    flow = rig.submit([task("w", "approval")])
    rig.report(rig.claim(), Waiting("approval", output={"code": "abc"}, code="abc"))
    for code in (None, "abd"):
        with pytest.raises(Forbidden):
            rig.coordinator.ack(flow, "w", Ack(status="success", code=code))
    assert rig.store.flows.awaiting_approval(10) == [(flow, "w")]
    rig.coordinator.ack(flow, "w", Ack(status="success", code="abc", approved_by="ops"))
    assert rig.store.tasks.get(flow, "w").output["approved_by"] == "ops"
    assert rig.store.flows.awaiting_approval(10) == []


@pytest.mark.parametrize("then", ["waits", "fails", "is lost"])
def test_an_ack_that_beats_the_report_counts(rig, then):
    flow = rig.submit([task("w", "callback")])
    work = rig.claim()
    assert rig.store.attempts.expect_ack(work.lease.token)
    rig.coordinator.ack(flow, "w", SUCCESS)
    if then == "is lost":
        rig.store.attempts.give_back(work.lease.token, "Gone.")
    else:
        rig.report(work, Waiting("ack") if then == "waits" else Failed("The response timed out.", True))
    if then != "waits":
        resumed = rig.claim()
        assert resumed.task.attempt == 1
        rig.report(resumed, rig.store.outputs.load_result(flow, resumed.task.signal.result))
    assert rig.store.tasks.get(flow, "w").output["answer"] == 42


@pytest.mark.parametrize(
    ("seconds", "status", "error"), [(5, "completed", None), (20, "failed", "Timed out after 10 s.")]
)
def test_a_timer_ends_its_task_unless_the_timeout_comes_first(rig, seconds, status, error):
    flow = rig.submit([task("d", "delay", config={"seconds": seconds}, timeout_secs=10)])
    rig.report(rig.claim(), Waiting("timer", output={"delayed_seconds": seconds}, seconds=seconds))
    assert 4 < rig.store.sweeps.fire_timers() <= 10
    ring_all_timers(rig)
    view = rig.store.tasks.get(flow, "d")
    assert (view.status, view.error) == (status, error)
    assert [ending.outcome for ending in rig.store.sweeps.take_endings()] == [
        "failed" if error else "succeeded"
    ]


def test_a_resumable_attempt_is_started_again_without_spending_a_retry(rig):
    rig.submit([task("t", "trigger", config={"queue": "default", "flow": {"tasks": [shell("a")]}})])
    first = rig.claim()
    rig.store.attempts.give_back(first.lease.token, "Gone.")
    again = rig.claim()
    assert (again.lease.kind, again.task.attempt, again.task.key) == ("resume", 1, first.task.key)

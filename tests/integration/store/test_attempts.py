import pytest

from orchestrator.model.outcomes import Failed, Succeeded
from orchestrator.store import keys, sweeps
from tests.support.rig import shell, task
from tests.support.waiting import wait_for


def delay_of(rig, flow_id):
    """How long after its failure the flow's one task is tried again; then brings that moment forward."""
    ((name, due),) = rig.redis.zrange(keys.TIMERS(), 0, -1, withscores=True)
    failed_at = rig.store.tasks.get(flow_id, "a").attempts[-1].completed_at.timestamp() * 1000
    rig.redis.zadd(keys.TIMERS(), {name: 0})
    rig.store.sweeps.fire_timers()
    return round(due - failed_at)


def test_a_task_is_released_by_its_last_dependency(rig):
    flow = rig.submit([shell("a"), shell("b"), shell("c", "a", "b")])
    a, b = rig.claim_all()
    rig.report(a)
    assert rig.claim() is None
    assert rig.store.tasks.get(flow, "c").reason == "It waits for its dependencies: b."
    rig.report(b)
    assert rig.drain() == ["c"]
    assert rig.state(flow) == "succeeded"


def test_a_failure_ends_all_that_follows_and_nothing_else(rig):
    flow = rig.submit([shell("a"), shell("b", "a"), shell("c", "b"), shell("other")])
    rig.fail(rig.claim())
    rig.drain()
    assert rig.statuses(flow) == {"a": "failed", "b": "dep_failed", "c": "dep_failed", "other": "completed"}
    assert rig.store.tasks.get(flow, "c").error == "It depends on 'a', which failed."
    view = rig.store.flows.get(flow)
    assert (view.state, view.tasks_succeeded, view.tasks_failed, view.tasks_cancelled) == ("failed", 1, 1, 2)


def test_fail_fast_cancels_the_rest_and_the_flow_has_failed(rig):
    flow = rig.submit([shell("a"), shell("running"), shell("ready"), shell("after", "a")], fail_fast=True)
    a, running = rig.claim(), rig.claim()
    rig.fail(a)
    assert rig.statuses(flow) == {
        "a": "failed",
        "running": "cancelled",
        "ready": "cancelled",
        "after": "dep_failed",
    }
    assert rig.state(flow) == "failed"
    assert rig.store.attempts.renew(running.lease.token, 1000).stop == "cancelled"


def test_a_repeated_claim_gets_the_same_attempt(rig):
    rig.submit([shell("a"), shell("b")])
    claim = rig.new_claim()
    first, again = rig.store.attempts.claim(claim), rig.store.attempts.claim(claim)
    assert (first.task.id, first.task.attempt) == (again.task.id, again.task.attempt) == ("a", 1)


def test_a_repeated_report_counts_once_and_gets_the_same_next_work(rig):
    flow = rig.submit([shell("a"), shell("b"), shell("c")])
    work, then = rig.claim(), rig.new_claim()
    first, again = rig.report(work, then=then), rig.report(work, then=then)
    assert (first.recorded, again.recorded) == (True, False)
    assert first.work.task.id == again.work.task.id == "b"
    assert rig.store.flows.get(flow).tasks_succeeded == 1


def test_a_stale_attempts_report_is_refused(rig):
    flow = rig.submit([shell("a", retries=1)])
    stale = rig.claim(lease_ms=0)
    rig.store.sweeps.begin_tick()
    rig.store.sweeps.expire_leases()
    rig.store.sweeps.fire_timers()
    fresh = rig.claim()
    assert not rig.report(stale, Succeeded("stale")).recorded
    assert rig.report(fresh, Succeeded("fresh")).recorded
    view = rig.store.tasks.get(flow, "a")
    assert view.output == "fresh"
    assert [attempt.error for attempt in view.attempts] == [
        "The worker worker@rig was lost: its lease ran out.",
        None,
    ]
    assert rig.store.fleet.counters().lost_leases == 1


def test_with_no_retries_a_lost_attempt_is_not_run_again(rig):
    flow = rig.submit([shell("a")])
    rig.store.attempts.give_back(rig.claim().lease.token, "Gone.")
    assert (rig.claim(), rig.state(flow)) == (None, "failed")


@pytest.mark.parametrize(("retries", "status", "remaining"), [(0, "failed", 0), (2, "pending", 2)])
def test_an_attempt_handed_back_spends_no_retry_but_at_most_once_holds(rig, retries, status, remaining):
    flow = rig.submit([shell("a", retries=retries)])
    rig.store.attempts.report(rig.claim().lease.token, rig.store.attempts.stow_loss("Shut down.", True))
    view = rig.store.tasks.get(flow, "a")
    assert (view.status, view.retries_remaining) == (status, remaining)


def test_after_an_outage_leases_get_grace(rig):
    flow = rig.submit([shell("a")])
    work = rig.claim(lease_ms=0)
    rig.redis.hset(keys.META(), "ticked", rig.store.connection.now() - sweeps.OUTAGE_MS - 1)
    rig.store.sweeps.expire_leases()
    assert "leases" not in rig.store.sweeps.begin_tick()
    rig.store.sweeps.expire_leases()
    assert rig.report(work).recorded
    assert rig.state(flow) == "succeeded"


@pytest.mark.parametrize(
    ("backoff", "expected"),
    [
        ({"fixed": {"delay_ms": 7000}}, [7000] * 3),
        ({"exponential": {"initial_delay_ms": 7000}}, [7000, 14000, 28000]),
    ],
)
def test_backoff(rig, backoff, expected):
    flow = rig.submit([shell("a", retries=3, backoff=backoff)])
    delays = []
    for _ in range(3):
        rig.fail(rig.claim())
        assert rig.statuses(flow) == {"a": "retrying"}
        delays.append(delay_of(rig, flow))
    rig.fail(rig.claim())
    assert delays == expected
    assert rig.statuses(flow) == {"a": "failed"}


def test_jitter_stays_between_half_and_one_and_a_half(rig):
    flow = rig.submit([shell("a", retries=12, backoff={"exponential_jitter": {"initial_delay_ms": 5000}})])
    factors = set()
    for failures in range(12):
        rig.fail(rig.claim())
        factors.add(round(delay_of(rig, flow) / (5000 * 2**failures), 3))
    assert len(factors) > 6
    assert all(0.5 <= factor <= 1.5 for factor in factors)


def test_retry_after_lengthens_the_backoff_and_a_final_failure_is_not_retried(rig):
    flow = rig.submit([shell("a", retries=5)])
    rig.report(rig.claim(), Failed("Busy.", True, retry_after=90))
    assert delay_of(rig, flow) == 90_000
    rig.fail(rig.claim(), retryable=False)
    assert rig.statuses(flow) == {"a": "failed"}


def test_a_noop_needs_no_worker_unless_its_queue_is_paused(rig):
    assert rig.state(rig.submit([task("a", "noop"), task("b", "noop", "a")])) == "succeeded"
    queue = rig.queue()
    rig.store.queues.update(queue, paused=True)
    assert rig.statuses(rig.submit([task("a", "noop")], queue)) == {"a": "pending"}


def test_lost_tickets_are_replaced_and_a_backlog_does_not_multiply_them(rig):
    rig.submit([shell(f"t{n}") for n in range(100)], rig.queue(concurrency=100))
    window = rig.redis.llen("skirret.shell")
    assert 0 < window < 100
    rig.store.sweeps.replace_tickets()
    assert rig.redis.llen("skirret.shell") == window
    rig.redis.delete("skirret.shell")
    assert rig.store.sweeps.begin_tick() == ["tickets"]
    assert rig.store.sweeps.begin_tick() == []
    rig.store.sweeps.replace_tickets()
    assert rig.redis.llen("skirret.shell") == window


def test_outputs_are_opaque_to_the_scripts(rig):
    output = {"empty": [], "big": 2**70 + 1, "text": "\u0000é😀", "nested": {"none": None}}
    flow = rig.submit([shell("small"), shell("large")])
    rig.report(rig.claim(), Succeeded(output))
    rig.report(rig.claim(), Succeeded({**output, "filler": "x" * 100_000}))
    assert rig.store.tasks.get(flow, "small").output == output
    assert rig.store.tasks.get(flow, "large").output == {**output, "filler": "x" * 100_000}
    assert rig.redis.hstrlen(keys.OUTPUTS(flow), "large") < 100


def test_a_large_release_left_half_done_is_resumed_by_the_tick(rig):
    flow = rig.submit([shell("root"), *(task(f"n{n}", "noop", "root") for n in range(3000))])
    reply = rig.store.connection.run("report", token=rig.claim().lease.token, result={"ok": True})
    assert reply["unfinished"] == [flow]
    assert 1 < rig.store.flows.get(flow).tasks_succeeded < 3000
    assert "batches" in rig.store.sweeps.begin_tick()
    wait_for(lambda: rig.store.sweeps.resume_batches() or rig.state(flow) == "succeeded")
    assert rig.store.flows.get(flow).tasks_succeeded == 3001


def test_a_large_flow_is_cancelled_whole(rig):
    flow = rig.submit([shell(f"t{n}") for n in range(3000)])
    rig.coordinator.cancel(flow)
    view = rig.store.flows.get(flow)
    assert (view.state, view.tasks_cancelled, rig.claim()) == ("cancelled", 3000, None)

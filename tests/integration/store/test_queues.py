import pytest

from orchestrator.errors import Conflict, InvalidInput, NotFound, QueueFull
from orchestrator.model.queue import NewQueue
from orchestrator.store import keys
from tests.support.rig import shell, task
from tests.support.waiting import wait_for


def many(count):
    return [shell(f"t{n}") for n in range(count)]


def test_concurrency_holds_across_flows_and_changes_at_once(rig):
    queue = rig.queue(concurrency=2)
    flow, _ = rig.submit(many(5), queue), rig.submit(many(5), queue)
    running = rig.claim_all()
    assert len(running) == 2
    rig.store.queues.update(queue, {"concurrency": 3})
    running += rig.claim_all()
    assert len(running) == 3
    rig.store.queues.update(queue, {"concurrency": 1})
    for work in running:
        assert rig.claim() is None
        rig.report(work)
    assert len(rig.claim_all()) == 1
    assert rig.store.queues.load(queue).model_dump(exclude={"queue_id"}) == {
        "running": 1,
        "ready": 6,
        "flows_running": 2,
    }
    assert rig.store.tasks.get(flow, "t4").reason == "No worker serves the route skirret.shell."


def test_a_cancelled_task_keeps_its_place_until_it_has_stopped(rig):
    queue = rig.queue(concurrency=1)
    cancelled = rig.submit(many(1), queue)
    work = rig.claim()
    rig.submit(many(1), queue)
    rig.coordinator.cancel(cancelled)
    assert (rig.state(cancelled), rig.claim()) == ("cancelled", None)
    rig.fail(work)
    assert rig.claim() is not None


def test_a_freed_place_calls_workers_to_another_route(rig):
    rig.submit([shell("a"), task("b", "http", config={"url": "http://127.0.0.1/"})], rig.queue(concurrency=1))
    work = rig.claim(["skirret.shell"])
    assert rig.claim(["skirret.http"]) is None
    rig.redis.delete("skirret.http")
    rig.report(work)
    assert rig.redis.llen("skirret.http") == 1


def test_a_small_flow_does_not_wait_behind_a_large_one(rig):
    queue = rig.queue(concurrency=1)
    rig.submit(many(10_000), queue)
    small = rig.submit([shell("first"), shell("second", "first")], queue)
    for _ in range(5):
        rig.report(rig.claim())
    assert rig.state(small) == "succeeded"


def test_queues_take_turns_and_a_blocked_one_holds_up_no_other(rig):
    paused = rig.queue()
    rig.store.queues.update(paused, paused=True)
    flows = [rig.submit(many(3), queue) for queue in (paused, rig.queue(), rig.queue())]
    assert [work.flow.id for work in rig.claim_all()] == flows[1:] * 3
    rig.store.queues.update(paused, paused=False)
    assert [work.flow.id for work in rig.claim_all()] == flows[:1] * 3


def test_the_rate_limit_allows_a_burst_and_then_refills(rig):
    queue = rig.queue(rate_limit={"max_burst": 3, "per_second": 0.001})
    flow = rig.submit(many(6), queue)
    assert len(rig.drain()) == 3
    rig.store.queues.update(queue, {"rate_limit": {"per_second": 50}})
    wait_for(lambda: (rig.store.sweeps.fire_timers(), rig.drain()) and rig.state(flow) == "succeeded")
    wait_for(lambda: rig.store.sweeps.fire_timers() is None)


def test_a_flows_max_concurrent(rig):
    rig.submit(many(5), max_concurrent=2)
    first, _ = rig.claim_all()
    rig.report(first)
    assert len(rig.claim_all()) == 1


def test_max_pending_flows_refuses_and_stores_nothing(rig):
    queue = rig.queue(max_pending_flows=1)
    rig.submit(many(1), queue)
    before = set(rig.redis.keys())
    with pytest.raises(QueueFull):
        rig.submit(many(3000), queue)
    assert set(rig.redis.keys()) == before
    rig.drain()
    rig.submit(many(1), queue)


def test_a_queues_pool_overrides_a_tasks_and_moves_ready_work(rig):
    queue = rig.queue()
    rig.submit([shell("a", pool="own"), shell("b")], queue)
    assert [route.route for route in rig.store.fleet.routes()] == ["skirret.shell", "skirret.shell.own"]
    rig.store.queues.update(queue, {"pool": "gpu"})
    assert [(route.route, route.depth) for route in rig.store.fleet.routes()] == [("skirret.shell.gpu", 2)]
    assert rig.claim() is None
    assert rig.claim(["skirret.shell.gpu"]) is not None


def test_a_change_of_pool_that_was_cut_short_is_finished_by_its_repeat(rig, monkeypatch):
    queue = rig.queue()
    rig.submit([shell("a")], queue)
    with monkeypatch.context() as patch:
        patch.setattr(rig.store.queues, "_reroute", lambda _: None)
        rig.store.queues.update(queue, {"pool": "gpu"})
    rig.store.queues.update(queue, {"pool": "gpu"})
    assert rig.claim(["skirret.shell.gpu"]) is not None


def test_new_defaults_reach_tasks_that_have_yet_to_start(rig):
    queue = rig.queue()
    rig.submit(many(1), queue)
    rig.store.queues.update(queue, {"timeout_secs": 7, "max_retries": 4})
    work = rig.claim()
    assert (work.task.timeout, work.task.retries, work.left_ms) == (7, 4, 7000)


def test_a_change_is_merged_and_null_resets(rig):
    queue = rig.queue(concurrency=3, secrets={"A": {"env": "A"}, "B": {"env": "B"}})
    config = rig.store.queues.update(
        queue, {"concurrency": None, "secrets": {"A": None, "C": {"env": "C"}}}
    ).config
    assert (config.concurrency, config.max_retries, set(config.secrets)) == (10, 0, {"B", "C"})
    assert rig.store.queues.secret_variables() == {"B", "C"}
    with pytest.raises(InvalidInput, match="concurrency"):
        rig.store.queues.update(queue, {"concurrency": 0})


def test_deleting_a_queue(rig):
    queue = rig.queue()
    flow = rig.submit(many(1), queue)
    for refused in (queue, "default"):
        with pytest.raises(Conflict):
            rig.store.queues.delete(refused)
    rig.drain()
    rig.store.queues.delete(queue)
    rig.store.queues.create(NewQueue(id=queue, organization="another"))
    assert rig.store.flows.page([queue], limit=10) == []
    with pytest.raises(NotFound):
        rig.store.flows.get(flow)


def test_retention_removes_only_what_is_due_and_frees_its_idempotency_key(rig):
    short, long = rig.queue(retention_secs=0), rig.queue()
    gone = rig.coordinator.submit(short, {"tasks": many(1)}, idempotency_key="k").id
    kept = rig.submit(many(1), long)
    rig.drain()
    running = rig.submit(many(1), short)
    assert "retention" in rig.store.sweeps.begin_tick()
    rig.store.sweeps.expire_flows()
    assert [flow.id for flow in rig.store.flows.page(None, limit=10)] == [running, kept]
    assert rig.redis.keys(f"*{gone}*") == []
    assert [(each.flow_id, each.artifacts_only) for each in rig.store.trash.pending()] == [(gone, False)]
    assert rig.coordinator.submit(short, {"tasks": many(2)}, idempotency_key="k").id != gone
    assert rig.redis.zcard(keys.FLOWS("all")) == 3

import pytest

from orchestrator.errors import Conflict, NotFound
from orchestrator.model.outcomes import Succeeded
from orchestrator.store.growth import Growth
from tests.support.rig import shell, task


def spawn(id, *depends_on, **fields):
    return task(id, "spawn", *depends_on, config={"command": "true"}, **fields)


PIPELINE = [spawn("g", spawn_output=["done"], retries=1), shell("after", "g/done")]
GENERATED = [shell("work"), shell("done", "work")]


def test_dependents_wait_for_a_declared_output(rig):
    flow = rig.submit(PIPELINE)
    rig.generate(rig.claim(), GENERATED)
    assert rig.drain() == ["g/work", "g/done", "after"]
    assert rig.store.flows.get(flow).task_count == rig.store.flows.get(flow).tasks_succeeded == 4


def test_staged_tasks_of_a_lost_attempt_never_appear(rig):
    flow = rig.submit(PIPELINE)
    lost = rig.claim()
    graph = rig.stage(lost, [shell("done"), *(shell(f"stale{n}") for n in range(2000))])
    assert not rig.store.tasks.exists(flow, "g/stale1")
    rig.store.attempts.give_back(lost.lease.token, "Gone.")
    rig.store.sweeps.fire_timers()
    rig.generate(rig.claim(), GENERATED)
    assert not rig.report(lost, graph=graph).recorded
    assert not rig.store.tasks.exists(flow, "g/stale0")
    assert rig.drain() == ["g/work", "g/done", "after"]


def test_generators_take_turns(rig):
    rig.submit([spawn("a"), spawn("b")])
    a, b = rig.claim_all()
    graph = rig.stage(a, GENERATED)
    assert Growth.begin(rig.store.connection, b.lease.token) is None
    rig.report(a, graph=graph)
    rig.generate(b, GENERATED)
    assert sorted(rig.drain()) == ["a/done", "a/work", "b/done", "b/work"]


def test_a_failed_generator_leaves_nothing_pending(rig):
    flow = rig.submit(PIPELINE)
    rig.fail(rig.claim(), retryable=False)
    assert rig.statuses(flow) == {"g": "failed", "after": "dep_failed"}


def test_a_skipped_generators_outputs_count_as_skipped(rig):
    flow = rig.submit(PIPELINE)
    rig.report(rig.claim(), Succeeded({"skipped": True}, skipped=True))
    assert rig.store.outputs.of(flow, ["g/done"]) == {"g/done": {"skipped": True}}
    assert rig.drain() == ["after"]


def test_generated_tasks_may_depend_on_the_flows_own(rig):
    flow = rig.submit([shell("good"), shell("bad"), shell("slow"), spawn("g")])
    good, bad, slow, generator = rig.claim_all()
    rig.report(good)
    rig.fail(bad)
    rig.generate(generator, [shell("x", "good"), shell("y", "bad"), shell("z", "slow")])
    assert rig.drain() == ["g/x"]
    rig.report(slow)
    assert rig.drain() == ["g/z"]
    assert rig.statuses(flow)["g/y"] == "dep_failed"


def test_a_retry_keeps_what_succeeded_and_each_attempts_history(rig):
    flow = rig.submit([shell("a"), shell("b", "a"), shell("c", "b")])
    rig.report(rig.claim(), Succeeded("kept"))
    with pytest.raises(Conflict):
        rig.coordinator.retry(flow)
    rig.fail(rig.claim())
    assert rig.coordinator.retry(flow).state == "running"
    assert rig.drain() == ["b", "c"]
    a, b, _ = rig.store.tasks.each(flow)
    assert (a.output, len(a.attempts)) == ("kept", 1)
    assert [(attempt.number, attempt.error) for attempt in b.attempts] == [(1, "It broke."), (2, None)]


def test_a_retry_from_a_task_reruns_all_downstream_and_drops_what_was_generated(rig):
    flow = rig.submit(
        [shell("first"), spawn("g", "first", spawn_output=["done"]), shell("after", "g/done"), shell("x")]
    )
    first, other = rig.claim_all()
    rig.report(first, Succeeded("old"))
    rig.report(other)
    rig.generate(rig.claim(), GENERATED)
    rig.drain()
    with pytest.raises(NotFound):
        rig.coordinator.retry(flow, ["frist"])
    rig.coordinator.retry(flow, ["first"])
    assert rig.statuses(flow) == {"first": "pending", "g": "pending", "after": "pending", "x": "completed"}
    rig.report(rig.claim())
    assert rig.store.outputs.of(flow, ["first"]) == {"first": None}
    rig.generate(rig.claim(), [shell("done")])
    assert rig.drain() == ["g/done", "after"]
    assert rig.state(flow) == "succeeded"


def test_a_retry_of_a_generated_task_keeps_its_generator(rig):
    flow = rig.submit(PIPELINE)
    rig.generate(rig.claim(), GENERATED)
    rig.fail(rig.claim())
    rig.coordinator.retry(flow)
    assert rig.drain() == ["g/work", "g/done", "after"]


def test_a_flow_whose_artifacts_have_expired_cannot_be_retried(rig):
    flow = rig.submit([shell("a")], rig.queue(artifact_retention_secs=0))
    rig.store.flows.touch_artifacts(flow)
    rig.fail(rig.claim())
    rig.store.sweeps.expire_flows()
    with pytest.raises(Conflict, match="expired"):
        rig.coordinator.retry(flow)


@pytest.mark.parametrize("fails_first", [False, True])
def test_a_generator_whose_tasks_depend_on_dropped_ones_runs_again_after_theirs(rig, fails_first):
    flow = rig.submit([spawn("g"), spawn("h"), shell("other")])
    g, h, _ = works = rig.claim_all()
    rig.generate(g, [shell("x"), shell("old")])
    rig.generate(h, [shell("y", "g/*")])
    rig.report(works[2])
    rig.drain()
    rig.coordinator.retry(flow, ["g"])
    if fails_first:
        rig.fail(rig.claim())
        rig.coordinator.retry(flow)
    (g,) = rig.claim_all()
    rig.generate(g, [shell("x"), shell("new")])
    works = {work.task.id: work for work in rig.claim_all()}
    rig.generate(works.pop("h"), [shell("y", "g/*")])
    for work in works.values():
        assert rig.claim() is None
        rig.report(work)
    assert rig.drain() == ["h/y"]
    assert rig.statuses(flow) == dict.fromkeys(["g", "h", "other", "g/x", "g/new", "h/y"], "completed")


def test_a_generator_is_kept_if_its_tasks_depend_on_a_declared_output(rig):
    flow = rig.submit([spawn("g", spawn_output=["done"]), spawn("h")])
    g, h = rig.claim_all()
    rig.generate(g, [shell("done")])
    rig.generate(h, [shell("y", "g/done")])
    rig.drain()
    rig.coordinator.retry(flow, ["g"])
    rig.generate(rig.claim(), [shell("done")])
    assert rig.drain() == ["g/done", "h/y"]

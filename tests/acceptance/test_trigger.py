import json
from pathlib import Path

from tests.support.compiling import noop, shell
from tests.support.stack import TEST_SECRET
from tests.support.waiting import wait_for

EXAMPLES = Path(__file__).parents[2] / "examples" / "language"


def trigger(queue, flow, *depends_on, wait=True, **fields):
    return noop(
        "t", *depends_on, executor="trigger", config={"queue": queue, "flow": flow, "wait": wait}, **fields
    )


def child_of(stack, flow):
    return stack.client.flow(flow.task("t").output["flow_id"])


def test_a_parent_and_its_child_share_a_queue_of_concurrency_one(stack):
    queue = stack.queue(concurrency=1)
    flow = stack.run([trigger(queue, {"tasks": [shell("a", "true"), shell("b", "true", "a")]})], queue)
    assert flow.task("t").output == {
        "flow_id": child_of(stack, flow).id,
        "queue_id": queue,
        "state": "succeeded",
        "task_count": 2,
        "tasks_succeeded": 2,
        "tasks_failed": 0,
    }


def test_without_waiting_the_parent_ends_first(stack):
    queue = stack.queue()
    flow = stack.run([trigger(queue, [noop("hold", executor="callback")], wait=False)])
    child = child_of(stack, flow)
    assert flow.task("t").output == {"flow_id": child.id, "queue_id": queue, "async": True}
    assert (flow.state, child.state) == ("succeeded", "running")
    stack.client.cancel(child.id)


def test_a_failed_child_fails_the_trigger_which_the_queue_does_not_retry(stack):
    flow = stack.run([trigger(stack.queue(), [shell("a", "false")])], stack.queue(max_retries=3))
    assert (flow.task("t").state, len(flow.task("t").attempts)) == ("failed", 1)
    assert child_of(stack, flow).state == "failed"


def test_a_repeated_attempt_does_not_submit_the_child_twice(stack):
    queue = stack.queue()
    child = [shell("once", "true"), shell("unsteady", 'test "$SKIRRET_ATTEMPT" = 2', "once")]
    flow = stack.run([trigger(queue, child, retries=1, backoff={"fixed": {"delay_ms": 0}})])
    assert (flow.state, len(flow.task("t").attempts)) == ("succeeded", 2)
    assert len(stack.client.flows(queue=queue)) == 1
    assert len(child_of(stack, flow).task("once").attempts) == 1


def test_cancelling_the_parent_cancels_the_child_that_it_waits_for(stack):
    flow = stack.submit([trigger(stack.queue(), [noop("hold", executor="callback")])])
    child_id = stack.wait_for_task(flow.id, "t", "waiting").output["flow_id"]
    stack.client.cancel(flow.id)
    wait_for(lambda: stack.client.status(child_id).state == "cancelled")


def test_the_parents_values_stay_data_in_an_inline_flow(stack, tmp_path):
    value = f"'; touch {tmp_path}/ran; ' ${{secrets.KEY}} ${{tasks.own.output}}"
    (tmp_path / "value").write_text(value)
    child = [
        shell("own", "printf child"),
        shell("echo", "printf '%s|' '${tasks.say.output.stdout}' '${tasks.own.output.stdout}'", "own"),
        shell("secret", "printf %s '${secrets.KEY}' | wc -c", condition="tasks.say.output.exit_code == 0"),
    ]
    queue = stack.queue(secrets={"KEY": {"env": "TEST_SECRET"}})
    parent = [
        shell("say", f"cat {tmp_path}/value"),
        shell("own", "printf parent"),
        trigger(queue, child, "say"),
    ]
    child = child_of(stack, stack.run(parent))
    assert child.task("echo").output["stdout"] == f"{value}|child|"
    assert int(child.task("secret").output["stdout"]) == len(TEST_SECRET)
    assert not (tmp_path / "ran").exists()


def test_the_parent_can_fill_in_ids_and_settings_and_reach_a_grandchild(stack):
    queue = stack.queue()
    grandchild = [shell("deep", "printf %s '${tasks.n.output.stdout}'")]
    child = [
        shell("x${tasks.n.output.stdout}", "true", timeout_secs="${tasks.n.output.stdout}"),
        trigger(queue, grandchild),
    ]
    child = child_of(stack, stack.run([shell("n", "printf 77"), trigger(queue, child, "n")]))
    assert child.task("x77").timeout_secs == 77
    assert child_of(stack, child).task("deep").output["stdout"] == "77"


def test_a_flow_given_as_one_reference_has_live_references(stack, tmp_path):
    planned = {"tasks": [shell("a", "printf live"), shell("b", "printf %s '${tasks.a.output.stdout}'", "a")]}
    (tmp_path / "text").write_text(json.dumps(planned))
    (tmp_path / "nested").write_text(json.dumps({"flow": planned}))
    for name, reference in [
        ("text", "${tasks.plan.output.stdout}"),
        ("nested", "${tasks.plan.output.stdout.flow}"),
    ]:
        flow = stack.run([shell("plan", f"cat {tmp_path}/{name}"), trigger(stack.queue(), reference, "plan")])
        assert child_of(stack, flow).task("b").output["stdout"] == "live"


def test_a_child_that_cannot_be_submitted_fails_the_trigger_with_the_cause(stack):
    queue = stack.queue()
    bad = trigger(queue, "${tasks.plan.output.stdout}", "plan", retries=2)
    flow = stack.run([shell("plan", "echo '[{id: a, executor: noop, depends_on: b}]'"), bad])
    assert "there is no task 'b'" in flow.task("t").error
    assert (len(flow.task("t").attempts), stack.client.flows(queue=queue)) == (1, [])
    assert "nowhere" in stack.run([trigger("nowhere", [noop("a")])]).task("t").error


def test_a_flow_that_triggers_itself_stops_at_depth_eight(stack, tmp_path):
    queue = stack.queue()
    again = [shell("plan", f"cat {tmp_path}/again"), trigger(queue, "${tasks.plan.output.stdout}", "plan")]
    (tmp_path / "again").write_text(json.dumps(again))
    assert stack.run(again).state == "failed"
    children = stack.client.flows(queue=queue)
    assert len(children) == 8
    assert "max_trigger_depth" in stack.client.task(children[0].id, "t").error


def test_the_example(stack):
    flow = stack.run(EXAMPLES / "trigger.yaml")
    child = stack.client.flow(flow.task("release").output["flow_id"])
    assert (
        child.task("announce").output["stdout"]
        == f"Published release-{flow.task('stamp').output['stdout']}\n"
    )
    assert flow.task("summary").output["stdout"] == f"Flow {child.id} ran 2 tasks.\n"

import json
from pathlib import Path

import pytest

from tests.support.compiling import noop, shell
from tests.support.stack import TEST_SECRET

EXAMPLES = Path(__file__).parents[2] / "examples" / "language"


def spawn(task_id, command, *depends_on, **fields):
    return shell(task_id, command, *depends_on, executor="spawn", **fields)


@pytest.fixture
def printing(tmp_path):
    """A command that prints these tasks."""

    def command(tasks):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.json"
        path.write_text(json.dumps(tasks))
        return f"cat {path}"

    return command


def statuses(flow):
    return {task.id: task.status for task in flow.tasks}


def test_generated_tasks_use_short_ids_and_serve_a_declared_output(stack, printing):
    generated = [
        shell("a", "printf inner"),
        shell("done", "printf '${tasks.a.output.stdout} ${tasks.first.output.stdout}'", "a"),
    ]
    flow = stack.run(
        [
            shell("a", "printf outer"),
            shell("first", "printf first"),
            spawn("gen", printing(generated), "first", spawn_output=["done"]),
            shell("after", "printf '${tasks.gen/done.output.stdout}'", "gen/done"),
        ]
    )
    assert flow.task("after").output["stdout"] == "inner first"
    assert (flow.task("gen/a").depends_on, flow.task("gen/done").depends_on) == (["gen"], ["gen/a"])
    assert flow.task("gen").output == {
        "generated_count": 2,
        "inner_output": {"stdout": json.dumps(generated), "stderr": "", "exit_code": 0},
    }
    assert (flow.state, flow.task_count, flow.tasks_succeeded) == ("succeeded", 6, 6)


def test_an_http_response_can_hold_the_tasks(stack, http_server):
    config = {
        "executor": "http",
        "config": {"url": http_server.on("/tasks", {"tasks": [noop("x")]}), "method": "get"},
    }
    flow = stack.run([noop("gen", executor="spawn", config=config)])
    assert statuses(flow) == {"gen": "completed", "gen/x": "completed"}


def test_an_ack_can_hold_the_tasks(stack):
    flow = stack.submit([noop("gen", executor="spawn", config={"executor": "callback"})])
    assert stack.wait_for_task(flow.id, "gen", "waiting").timeout_secs == 0
    stack.client.ack(flow.id, "gen", output={"tasks": [noop("x")]})
    assert statuses(stack.wait(flow.id)) == {"gen": "completed", "gen/x": "completed"}


def test_a_tools_parameters_reach_its_spawns_command(stack):
    config = {"command": "echo '[{id: ${params.id}, executor: noop}]'"}
    stack.client.tools.add({"name": "spawning", "version": "1", "executor": "spawn", "config": config})
    flow = stack.run([noop("gen", executor="tool", config={"tool": "spawning", "parameters": {"id": "x"}})])
    stack.client.tools.remove("spawning")
    assert statuses(flow) == {"gen": "completed", "gen/x": "completed"}


def test_output_larger_than_a_tasks_result_is_read_whole(stack, printing):
    flow = stack.run([spawn("gen", printing([noop("x", **{"x-padding": "." * 1_500_000}), noop("y")]))])
    assert flow.task("gen").output["generated_count"] == 2
    assert flow.task("gen").output["inner_output"]["stdout_truncated"] is True


def test_a_generator_that_never_stops_printing_is_ended_at_the_limit(stack):
    endless = spawn("gen", 'yes "$(printf %09999d 1)"', retries=1, timeout_secs=0)
    task = stack.run([endless]).task("gen")
    assert ("max_document_bytes" in task.error, len(task.attempts)) == (True, 1)


def test_spawns_recurse_to_depth_eight_and_no_further(stack, tmp_path):
    again = spawn("s", f"cat {tmp_path}/again.json")
    (tmp_path / "again.json").write_text(json.dumps([again]))
    flow = stack.run([again])
    assert [task.status for task in flow.tasks] == ["completed"] * 8 + ["failed"]
    assert "max_spawn_depth" in flow.tasks[-1].error


def test_tasks_appear_once_with_the_attempt_that_succeeds(stack, printing):
    command = printing([noop("x")]) + '; test "$SKIRRET_ATTEMPT" = 2'
    flow = stack.run([spawn("gen", command, retries=1, backoff={"fixed": {"delay_ms": 0}})])
    assert (statuses(flow), flow.task_count) == ({"gen": "completed", "gen/x": "completed"}, 2)
    assert len(flow.task("gen").attempts) == 2


@pytest.mark.parametrize(
    ("tasks", "cause"),
    [
        ("no tasks today", "found the text 'no tasks today'"),
        ([], "declares 'done'"),
        ([noop("done"), noop("b", "missing")], "there is no task 'missing'"),
        ([noop("done", "after")], "gen/done -> after -> gen/done"),
    ],
    ids=["text", "empty", "missing", "cycle"],
)
def test_bad_output_fails_the_generator_and_adds_nothing(stack, printing, tasks, cause):
    flow = stack.run([spawn("gen", printing(tasks), spawn_output=["done"]), noop("after", "gen/done")])
    assert statuses(flow) == {"gen": "failed", "after": "dep_failed"}
    assert cause in flow.task("gen").error


def test_a_generator_that_never_generates_leaves_nothing_pending(stack):
    flow = stack.run(
        [
            spawn("empty", "echo []"),
            spawn("skipped", "false", spawn_output=["out"], condition="false"),
            spawn("fails", "false", spawn_output=["out"]),
            spawn("blocked", "true", "fails", spawn_output=["out"]),
            noop("after-skipped", "skipped/out", condition="tasks['skipped/out'].output.skipped"),
            noop("after-fails", "fails/out"),
            noop("after-blocked", "blocked/out"),
        ]
    )
    expected = {"empty": "completed", "skipped": "skipped", "fails": "failed", "blocked": "dep_failed"}
    expected |= {"after-skipped": "completed", "after-fails": "dep_failed", "after-blocked": "dep_failed"}
    assert statuses(flow).items() >= expected.items()
    assert flow.state == "failed"


def test_a_generated_task_can_use_a_secret_but_a_printed_one_is_not_stored(stack, printing):
    uses = printing([shell("x", "printf %s '${secrets.KEY}' | wc -c")])
    leaks = """echo '[{"id": "x", "executor": "noop", "input": "${secrets.KEY}"}]'"""
    flow = stack.run(
        [spawn("uses", uses), spawn("leaks", leaks)], stack.queue(secrets={"KEY": {"env": "TEST_SECRET"}})
    )
    assert int(flow.task("uses/x").output["stdout"]) == len(TEST_SECRET)
    assert flow.task("leaks/x").input == "***"
    assert TEST_SECRET not in flow.model_dump_json()


def test_the_example(stack):
    flow = stack.run(EXAMPLES / "spawn.yaml")
    assert flow.state == "succeeded"
    assert "\netc:" in flow.task("report").output["stdout"]

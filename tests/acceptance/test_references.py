"""References and conditions, through the whole stack."""

import hmac
from pathlib import Path

from tests.support.compiling import noop, shell
from tests.support.stack import TEST_SECRET

EXAMPLES = Path(__file__).parents[2] / "examples" / "language"
SECRETS = {"KEY": {"env": "TEST_SECRET"}}


def test_hostile_output_reaches_the_next_command_verbatim_and_runs_nothing(stack, tmp_path):
    marker = tmp_path / "ran"
    touch = f"touch {marker}"
    value = f"'; {touch}; '\n\"; {touch}; \" $({touch}) `{touch}`\nEOF\n${{secrets.KEY}}\\\n"
    (tmp_path / "value").write_text(value)
    said = "${tasks.say.output.stdout}"
    commands = {
        "single": f"printf %s '{said}'",
        "double": f'printf %s "{said}"',
        "document": f"cat <<EOF\n{said}\nEOF",
        "literal": f"cat <<'EOF'\n{said}\nEOF",
        "bare": f"echo {said}",
        "sum": f"echo $(({said}))",
    }
    tasks = [
        shell("say", f"cat {tmp_path}/value"),
        *(shell(name, text, "say") for name, text in commands.items()),
    ]
    flow = stack.run(tasks, stack.queue(secrets=SECRETS, max_retries=2))

    printed = {name: flow.task(name).output["stdout"] for name in commands if name != "sum"}
    assert printed["single"] == printed["double"] == value
    assert printed["document"] == printed["literal"] == value + "\n"
    assert printed["bare"].split() == value.split()
    assert "must be an integer" in flow.task("sum").error
    assert len(flow.task("sum").attempts) == 1
    assert not marker.exists()


def test_a_value_of_a_mebibyte_passes_and_a_truncated_one_does_not(stack):
    flow = stack.run(
        [
            shell("whole", 'yes "it\'s" | head -c 1048576'),
            shell("cut", "yes | head -c 1048577"),
            shell("count", "printf %s '${tasks.whole.output.stdout}' | wc -c", "whole"),
            shell("refused", "echo '${tasks.cut.output.stdout}'", "cut"),
        ]
    )
    assert int(flow.task("count").output["stdout"]) == 2**20
    assert "${tasks.cut.output.stdout} cannot be used: stdout was truncated" in flow.task("refused").error


def test_values_keep_their_type_in_a_request_and_are_encoded_in_its_url(stack, http_server):
    url = http_server.on("/items", "ok")
    config = {
        "url": url + "?q=${tasks.a.output.stdout.text}",
        "headers": {"X-Count": "${tasks.a.output.stdout.list[1]}", "X-Key": "${secrets.KEY}"},
    }
    send = noop("send", executor="http", config=config, input={"list": "${tasks.a.output.stdout.list}"})
    flow = stack.run(
        [shell("a", """echo '{"text": "a&b=c #d", "list": [1, 2]}'"""), send], stack.queue(secrets=SECRETS)
    )

    (request,) = http_server.received
    assert request.query == {"q": "a&b=c #d"}
    assert (request.json, request.headers["X-Count"], request.headers["X-Key"]) == (
        {"list": [1, 2]},
        "2",
        TEST_SECRET,
    )
    assert flow.task("send").depends_on == ["a"]
    assert "added as a dependency" in flow.warnings[0]


def test_a_reference_that_does_not_resolve_fails_without_retry(stack):
    flow = stack.run([shell("a", "true"), noop("b", "a", input="${tasks.a.output.stdot}", retries=3)])
    assert "${tasks.a.output.stdot} does not resolve" in flow.task("b").error
    assert len(flow.task("b").attempts) == 1


def test_a_refused_flow_lists_every_problem_and_stores_nothing(stack):
    queue = stack.queue()
    document = "- {id: a, executor: shell, config: {command: 'echo ${secrets.KEY}'}, depends_on: b}\n- {id: c, deps: a}"
    answer = stack.http.post(f"/api/v1/queues/{queue}/flows", data=document.encode("utf-16"))
    assert answer.status_code == 400
    places = {each["place"] for each in answer.json()["details"]}
    assert places == {"tasks[0].config.command", "tasks[0].depends_on", "tasks[1].deps", "tasks[1].executor"}
    assert stack.client.flows(queue=queue) == []


def test_conditions_skip_run_or_fail_their_tasks(stack):
    conditions = {
        "runs": 'tasks["the-check"].output.stdout.trim() == "changed" && secrets.KEY != "" && secrets.NONE == ""',
        "skipped": 'tasks["the-check"].output.exit_code != 0',
        "broken": "1 +",
        "mistyped": 'tasks["the-check"].output.stdout',
    }
    tasks = [
        shell(name, "echo ran", "the-check", condition=text, retries=2) for name, text in conditions.items()
    ]
    after = shell("after", "true", "skipped", condition="tasks.skipped.output.skipped")
    flow = stack.run([shell("the-check", "echo changed"), *tasks, after], stack.queue(secrets=SECRETS))

    assert [flow.task(name).status for name in [*conditions, "after"]] == [
        "completed", "skipped", "failed", "failed", "completed",
    ]  # fmt: skip
    assert flow.task("skipped").state == "succeeded"
    assert flow.task("skipped").output == {"skipped": True, "condition": conditions["skipped"]}
    assert "ends too early" in flow.task("broken").error
    assert "true or false" in flow.task("mistyped").error
    assert len(flow.task("broken").attempts) == 1
    assert "does not parse" in flow.warnings[0]


def test_the_example_of_conditions(stack):
    flow = stack.run(EXAMPLES / "conditions.yaml")
    assert flow.state == "succeeded"
    assert {flow.task("warn").status, flow.task("reassure").status} == {"completed", "skipped"}


def test_the_example_of_retries(stack):
    flow = stack.run(EXAMPLES / "retries.yaml")
    assert (flow.state, flow.task("unsteady").output["stdout"]) == ("succeeded", "attempt 3\n")


def test_the_example_of_an_approval(stack):
    flow = stack.submit(EXAMPLES / "approval.yaml")
    asking = stack.wait_for_task(flow.id, "confirm", "waiting")
    assert stack.client.task(flow.id, "plan").output["stdout"] in asking.output["message"]
    stack.client.approve(flow.id, "confirm", code=asking.output["code"])
    assert stack.wait(flow.id).task("publish").output["stdout"].startswith("Approved at 2")


def test_the_example_of_a_callback(stack):
    flow = stack.submit(EXAMPLES / "callback.yaml")
    stack.wait_for_task(flow.id, "import", "waiting")
    ack = f"/api/v1/flows/{flow.id}/tasks/import/ack"
    slip = stack.http.post(ack, json={"status": "success", "ouput": {"rows": 120}})
    assert (slip.status_code, "did you mean 'output'?" in slip.text) == (400, True)
    assert stack.http.post(ack, json={"status": "success", "output": {"rows": 120}, "job": 7}).ok
    assert stack.wait(flow.id).task("report").output["stdout"] == "Imported 120 rows\n"


def test_the_example_of_secrets(stack):
    queue = stack.queue(secrets={"SIGNING_KEY": {"env": "TEST_SECRET"}})
    output = stack.run(EXAMPLES / "secrets.yaml", queue).task("sign").output
    signature = hmac.digest(TEST_SECRET.encode(), b"release 2.4", "sha256").hex()
    assert (output["stdout"], output["stderr"]) == (f"{signature}\n", "Signing with ***\n")


def test_the_example_of_failing_fast(stack):
    flow = stack.run(EXAMPLES / "fail-fast.yaml")
    assert (flow.state, [task.state for task in flow.tasks]) == (
        "failed",
        ["failed", "cancelled", "cancelled"],
    )

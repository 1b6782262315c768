"""Retries of a finished flow, through the whole stack."""

import base64
import json

import requests

from tests.support.compiling import noop, shell
from tests.support.files import checksum_of
from tests.support.http_tasks import task as calling
from tests.support.written_flows import EXAMPLES

SECOND_TIME = 'echo "attempt $SKIRRET_ATTEMPT"; test "$SKIRRET_ATTEMPT" -ge 2'


def attempts(flow):
    return {task.id: len(task.attempts) for task in flow.tasks if task.executor_type != "noop"}


def retried(stack, flow, *rerun):
    assert stack.client.retry(flow.id, rerun).id == flow.id
    return stack.wait(flow.id)


def test_what_failed_runs_again_with_the_earlier_results_and_its_history(stack):
    use = shell("use", "echo '${tasks.pid.output.stdout}'", "unsteady")
    first = stack.run([shell("pid", "printf $$"), shell("unsteady", SECOND_TIME, "pid"), use])
    assert [task.status for task in first.tasks] == ["completed", "failed", "dep_failed"]

    flow = retried(stack, first)
    assert (flow.state, flow.tasks_succeeded, flow.tasks_failed) == ("succeeded", 3, 0)
    assert attempts(flow) == {"pid": 1, "unsteady": 2, "use": 1}
    assert flow.task("use").output["stdout"] == first.task("pid").output["stdout"] + "\n"
    assert [bool(each.error) for each in flow.task("unsteady").attempts] == [True, False]
    log = [
        (each.attempt, each.message)
        for each in stack.client.logs(flow.id, "unsteady")
        if each.stream == "stdout"
    ]
    assert [(number, text.strip()) for number, text in log] == [(1, "attempt 1"), (2, "attempt 2")]


def test_chosen_tasks_run_again_with_all_downstream_and_conditions_are_asked_anew(stack):
    branch = shell("branch", "true", "count", condition='tasks.count.output.stdout == "2"')
    first = stack.run([shell("aside", "true"), shell("count", "printf $SKIRRET_ATTEMPT"), branch])
    assert first.task("branch").status == "skipped"
    flow = retried(stack, first, "count")
    assert (flow.task("branch").status, len(flow.task("aside").attempts)) == ("completed", 1)


def test_a_generator_keeps_its_tasks_unless_it_runs_again(stack):
    part = json.dumps(shell("part-N", SECOND_TIME))
    command = (
        f"""echo '[{part}, {json.dumps(noop("all", "part-*"))}]' | sed s/part-N/part-$SKIRRET_ATTEMPT/"""
    )
    plan = {"id": "plan", "executor": "spawn", "config": {"command": command}, "spawn_output": ["all"]}
    flow = retried(stack, stack.run([plan, shell("after", "true", "plan/all")]))
    assert (flow.state, attempts(flow)) == ("succeeded", {"plan": 1, "after": 1, "plan/part-1": 2})

    flow = retried(stack, flow, "plan")
    assert (flow.state, flow.task_count, flow.task("after").status) == ("failed", 4, "dep_failed")
    assert attempts(flow) == {"plan": 2, "after": 1, "plan/part-2": 1}
    assert stack.log(flow.id, "plan/part-2").count("attempt") == 1


def test_a_trigger_retries_the_same_child(stack):
    child = [shell("steady", "true"), shell("unsteady", SECOND_TIME)]
    queue = stack.queue()
    first = stack.run([{"id": "go", "executor": "trigger", "config": {"queue": queue, "flow": child}}])
    assert (first.state, retried(stack, first).state) == ("failed", "succeeded")
    (only,) = stack.client.flows(queue=queue)
    assert attempts(stack.client.flow(only.id)) == {"steady": 1, "unsteady": 2}


def test_a_cancelled_approval_asks_again_with_a_new_code(stack):
    flow = stack.submit([{"id": "ask", "executor": "approval"}])
    old = stack.wait_for_task(flow.id, "ask", "waiting").output["code"]
    stack.client.cancel(flow.id)
    stack.wait(flow.id)
    stack.client.retry(flow.id)
    new = stack.wait_for_task(flow.id, "ask", "waiting").output["code"]
    ack = f"/api/v1/flows/{flow.id}/tasks/ask/ack"
    answers = [stack.http.post(ack, json={"status": "success", "code": each}) for each in (old, new, new)]
    assert [each.status_code for each in answers] == [403, 204, 409]


def test_the_example(stack, tmp_path):
    flow = stack.run(EXAMPLES / "language/resume.yaml")
    assert flow.task("scale").status == "failed"
    assert stack.http.put(f"/api/v1/flows/{flow.id}/artifacts/factor", data=b"3\n").status_code == 201
    assert attempts(retried(stack, flow)) == {"measure": 1, "scale": 2}

    assert stack.cli("export", flow.id, "--with-artifacts", "--output", tmp_path / "f.json").returncode == 0
    export = json.loads((tmp_path / "f.json").read_bytes())
    assert export["checksum"] == checksum_of(export)
    files = {each["name"]: base64.b64decode(each["data_base64"]) for each in export["artifacts"]}
    assert files["scaled"] == b"3\n6\n9\n12\n"


def test_the_ack_url_of_a_dropped_task_does_not_settle_the_one_generated_anew(stack, http_server):
    generated = [calling("http", {"url": http_server.on("/jobs"), "mode": "callback"})]
    spawn = calling("spawn", {"command": f"echo '{json.dumps(generated)}'"}, id="g")
    flow = stack.submit({"tasks": [spawn]})
    stack.wait_for_task(flow.id, "g", "completed")
    stack.wait_for_task(flow.id, "g/call", "waiting")
    stack.client.cancel(flow.id)
    stack.client.retry(flow.id, ["g"])
    stack.wait_for_task(flow.id, "g", "completed")
    stack.wait_for_task(flow.id, "g/call", "waiting")
    urls = [request.headers["Skirret-Ack-Url"] for request in http_server.received]
    assert [requests.post(url, json={"status": "success"}).status_code for url in urls] == [409, 204]

import pytest

from tests.support.http_server import Reply
from tests.support.http_tasks import all_stored, run_task, task
from tests.support.stack import TEST_SECRET
from tests.support.waiting import wait_for


def test_the_service_gets_the_task_and_gives_its_output(stack, http_server):
    url = http_server.on("/run", {"status": "success", "output": {"rows": [1, 2]}})
    config = {"url": url, "timeout_secs": 30, "header": "${tasks.up.output.stdout}", "level": "4", "x": None}
    done = run_task(stack, "remote", config, upstream="text", input={"of": "${tasks.up.output.exit_code}"})
    assert http_server.received[0].json == {
        "task_id": "call",
        "flow_id": done.flow_id,
        "executor_type": "remote",
        "config": {**config, "header": "text"},
        "input": {"of": 0},
    }
    assert b'"timeout_secs":30,' in http_server.received[0].body
    assert done.output == {"rows": [1, 2]}


def test_a_secret_that_the_service_echoes_is_masked(stack, http_server):
    url = http_server.on("/run", lambda request: {"status": "failed", "error": request.headers["X-Key"]})
    done = run_task(stack, "remote", {"url": url, "headers": {"X-Key": "key ${secrets.TOKEN}"}})
    assert done.error == "key ***"
    assert TEST_SECRET not in all_stored(stack, done)


@pytest.mark.parametrize(
    ("reply", "cause", "tries"),
    [
        ({"status": "failed", "error": "disk is full", "retryable": True}, "disk is full", 2),
        ({"status": "failed", "error": {"code": 7}}, '{"code":7}', 1),
        ({"status": "failed"}, "with no error", 1),
        ({"status": "done"}, "status: must be 'success' or 'failed'", 1),
        ([], "must be an object", 1),
        ("<html>Sign in</html>", "not JSON", 1),
        ('{"status": "success", "output": NaN}', "not JSON", 1),
        ("[" * 100_000, "not JSON", 1),
        (" " * 17 * 1024 * 1024, "max_json_response_bytes", 1),
        (Reply({"status": "success"}, 502), "HTTP 502", 2),
        (Reply("who?", 401), "HTTP 401", 1),
        (Reply(status=301, headers={"Location": "/run/"}), "turn the POST into a GET", 1),
    ],
    ids=lambda value: str(value)[:20],
)
def test_failures(stack, http_server, reply, cause, tries):
    done = run_task(stack, "remote", {"url": http_server.on("/run", reply)}, retries=1)
    assert (done.state, len(http_server.received)) == ("failed", tries)
    assert cause in done.error


def test_half_an_emoji_does_not_lose_the_answer(stack, http_server):
    url = http_server.on("/run", r'{"status": "success", "output": ["\ud83d", "\ud83d\ude00", "\\ud83d"]}')
    assert run_task(stack, "remote", {"url": url}).output == ["\ufffd", "😀", "\\ud83d"]


def test_the_task_is_not_sent_on_to_another_host(stack, http_server, other_http_server):
    url = http_server.on("/run", Reply(status=307, headers={"Location": other_http_server.url}))
    assert "another host" in run_task(stack, "remote", {"url": url}).error
    assert not other_http_server.received


def test_a_spawn_reads_the_services_output(stack, http_server):
    url = http_server.on("/run", {"status": "success", "output": [{"id": "made", "executor": "noop"}]})
    flow = stack.run({"tasks": [task("spawn", {"executor": "remote", "config": {"url": url}})]})
    assert flow.task("call/made").state == "succeeded"


@pytest.mark.parametrize(
    ("command", "hook", "event", "state"),
    [("true", "/good", "flow_completed", "succeeded"), ("false", "/bad", "flow_failed", "failed")],
)
def test_a_webhook_tells_how_the_flow_ended(stack, http_server, command, hook, event, state):
    webhooks = {"on_complete": http_server.on("/good"), "on_failure": http_server.on("/bad")}
    flow = stack.run({"webhooks": webhooks, "tasks": [task("shell", {"command": command})]})
    assert http_server.wait_for(hook)[0].json == {
        "event": event,
        "flow_id": flow.id,
        "queue_id": flow.queue_id,
        "state": state,
        "task_count": 1,
        "tasks_succeeded": int(state == "succeeded"),
        "tasks_failed": int(state == "failed"),
    }
    assert len(http_server.received) == 1


def test_a_failed_webhook_is_an_event_and_is_not_repeated(stack, http_server):
    webhooks = {"on_complete": http_server.on("/hook", Reply("down", 503))}
    flow = stack.run({"webhooks": webhooks, "tasks": [task("noop", {})]})
    wait_for(lambda: "HTTP 503" in stack.http.get(f"/api/v1/flows/{flow.id}/events").text, "the event")
    assert (stack.client.flow(flow.id).state, len(http_server.received)) == ("succeeded", 1)

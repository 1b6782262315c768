"""The routes that need tasks to run."""

import re
import subprocess
import sys
from pathlib import Path

import requests
from prometheus_client.parser import text_string_to_metric_families

from orchestrator.coordinator import Coordinator
from orchestrator.store.tokens import Grant
from tests.support.api import V1, parse_events, refusal
from tests.support.waiting import require

HOW_TO = Path(__file__).parents[2] / "docs/how-to/submit-over-http.md"


def logged(events):
    outputs = [event["data"] for event in events if event["event"] == "task_output"]
    return [
        (n, entry["message"]) for each in outputs for n, entry in enumerate(each["entries"], each["offset"])
    ]


def test_events_carry_new_log_lines_and_a_resumed_stream_misses_none(stack, tmp_path):
    gate = tmp_path / "go"
    command = f"echo one; until [ -e {gate} ]; do sleep 0.05; done; echo two"
    flow = stack.submit([{"id": "talk", "executor": "shell", "config": {"command": command}}])
    path = f"{V1}/flows/{flow.id}/events"
    with stack.http.get(path, stream=True) as stream:
        text, chunks = "", stream.iter_content(None, decode_unicode=True)
        while not (text.endswith("\n\n") and "task_output" in text):
            text += next(chunks)
        first = parse_events(text)
        assert logged(first) == [(0, "one")]
        gate.touch()
        assert logged(parse_events("".join(chunks))) == [(1, "two")]

    rest = parse_events(stack.http.get(path, headers={"Last-Event-ID": first[-1]["id"]}).text)
    assert (1, "two") in logged(rest)
    assert rest[-2]["data"]["output"]["stdout"] == "one\ntwo\n"
    assert (
        rest[-1]["data"].items() >= {"flow_id": flow.id, "state": "succeeded", "tasks_succeeded": 1}.items()
    )
    assert "entries" not in stack.http.get(f"{path}?logs=false").text

    log = stack.http.get(f"{V1}/flows/{flow.id}/tasks/talk/log?offset=1").json()
    assert (log["count"], set(log["results"][0])) == (2, {"timestamp", "message", "stream", "attempt"})


def test_an_approval_takes_its_code_and_one_ack(stack):
    flow = stack.submit([{"id": "gate/one", "executor": "approval", "config": {"message": "Go on?"}}])
    code = stack.wait_for_task(flow.id, "gate/one", "waiting").output["code"]
    path, ack = (
        f"{V1}/flows/{flow.id}/tasks/gate/one/ack",
        {"status": "success", "approved_by": "release team"},
    )
    assert refusal(stack.http.post(path, json={**ack, "code": "wrong"})) == (403, "invalid_approval_code")
    assert stack.http.post(path, json={**ack, "code": code}).status_code == 204
    assert refusal(stack.http.post(path, json={**ack, "code": code})) == (409, "invalid_state_transition")
    assert stack.wait(flow.id).task("gate/one").output.keys() >= {"approved_by", "acked_at"}


def test_an_ack_token_needs_no_key_and_serves_one_attempt_and_purpose(stack):
    flow = stack.submit([{"id": "call", "executor": "callback"}])
    stack.wait_for_task(flow.id, "call", "waiting")
    tokens = Coordinator(stack.settings).store.tokens
    ack_token, artifact_token = (
        tokens.issue(Grant(each, flow.id, "call", 1)) for each in ("ack", "artifacts")
    )

    def ack(token):
        return requests.post(
            f"{stack.url}{V1}/attempts/{token}/ack", json={"status": "success", "output": {"n": 1}}
        )

    assert [ack(token).status_code for token in (artifact_token, ack_token, ack_token)] == [403, 204, 409]
    assert stack.wait(flow.id).task("call").output["n"] == 1
    assert ack_token not in stack.logs()


def test_the_how_to_works_as_written(stack, tmp_path):
    require("curl", "jq")
    page = HOW_TO.read_text().replace("http://127.0.0.1:8080", stack.url)
    page = page.replace("$(cat ~/.local/share/skirret/admin.key)", stack.key)
    blocks = re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)
    for language, name in (("yaml", "report.yaml"), ("sh", "steps.sh"), ("python", "steps.py")):
        (tmp_path / name).write_text("".join(code for each, code in blocks if each == language))
    script = f". ./steps.sh; KEY=$KEY {sys.executable} steps.py"
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert re.search(r'"succeeded"\n"The disk is \d+% full', done.stdout)
    assert "event: flow_complete" in done.stdout
    assert re.search(r"succeeded The disk is \d+% full", done.stdout)


def test_metrics_count_what_the_fleet_did(stack):
    def scrape():
        families = text_string_to_metric_families(stack.http.get("/metrics").text)
        return {
            (each.name, *sorted(each.labels.values())): each.value for f in families for each in f.samples
        }

    before, queue = scrape(), stack.queue(concurrency=1)
    stack.run([{"id": "fails", "executor": "shell", "config": {"command": "false"}}], queue)
    flow = stack.submit(
        [{"id": n, "executor": "shell", "config": {"command": "sleep 600"}} for n in "ab"], queue
    )
    stack.wait_for_task(flow.id, "a", "running")
    after = scrape()
    stack.client.cancel(flow.id)

    failed, claimed = (
        ("skirret_attempts_total", "failed", "shell"),
        ("skirret_dispatch_latency_seconds_count",),
    )
    assert after[failed] > before[failed]
    assert after[claimed] >= before[claimed] + 2
    assert after["skirret_queue_running_tasks", queue] == after["skirret_queue_ready_tasks", queue] == 1
    assert after["skirret_route_depth", "skirret.shell"] >= 1
    assert after["skirret_route_oldest_wait_seconds", "skirret.shell"] > 0
    assert after["skirret_route_slots", "skirret.shell"] == 4
    assert ("skirret_lost_leases_total",) in after

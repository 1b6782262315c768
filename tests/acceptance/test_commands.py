"""The commands that act on a server."""

import json
import re
import signal
import tarfile

import pytest

from tests.support.processes import REPOSITORY, Part
from tests.support.waiting import free_port, wait_for


def shell(task_id, command, **fields):
    return {"id": task_id, "executor": "shell", "config": {"command": command}, **fields}


@pytest.fixture
def cli(stack):
    def run(*arguments, status=0, **options):
        result = stack.cli(*arguments, **options)
        assert result.returncode == status, result.stdout + result.stderr
        return json.loads(result.stdout) if "--json" in arguments else result.stdout + result.stderr

    return run


@pytest.fixture
def background(stack, tmp_path):
    parts = []

    def start(*arguments):
        parts.append(Part(arguments, stack.environment, tmp_path, tmp_path / f"{len(parts)}.log").start())
        return parts[-1]

    yield start
    for part in parts:
        part.kill()


def test_a_flow_from_submission_to_retry_and_export(stack, cli, tmp_path):
    queue = stack.queue()
    tasks = [
        shell("first", 'echo one; echo two; echo kept > "$TASKED_ARTIFACTS/note"'),
        shell("second", f"cat {tmp_path}/input", depends_on=["first"]),
    ]
    flow_id = cli("submit", "-", "-q", queue, input=json.dumps({"name": "pair", "tasks": tasks})).strip()
    stack.wait(flow_id)
    assert re.search(rf"{flow_id} +{queue} +failed +1/2 .* pair", cli("list", "--queue", queue))
    assert re.search(r"second +shell +failed.*No such file", cli("status", flow_id), re.DOTALL)
    assert cli("logs", flow_id, "first", "--tail", "1") == "two\n"

    (tmp_path / "input").write_text("mended\n")
    retried = cli("retry", flow_id, "--wait")
    assert [line for line in retried.splitlines() if " | " in line or "failed" in line] == ["second | mended"]
    assert re.search(r"\n1 .*\n2 .*mended", cli("status", flow_id, "second"), re.DOTALL)
    assert cli("status", flow_id, "--json") == stack.http.get(f"/api/v1/flows/{flow_id}").json()
    cli("export", flow_id, "--with-artifacts", "--output", tmp_path / "out.tar")
    with tarfile.open(tmp_path / "out.tar") as archive:
        assert archive.extractfile("artifacts/note").read() == b"kept\n"
    assert cli("export", flow_id, "--json")["flow"]["id"] == flow_id


def test_following_a_log_prints_each_line_once_as_it_comes(stack, background, tmp_path):
    flow = stack.submit([shell("a", f"echo early; until [ -e {tmp_path}/go ]; do sleep 0.1; done; seq 3000")])
    follower = background("logs", "-f", flow.id)
    wait_for(lambda: follower.log() == "a | early\n")
    (tmp_path / "go").touch()
    assert follower.wait() == 0
    assert follower.log().splitlines() == [f"a | {line}" for line in ["early", *range(1, 3001)]]


def test_a_finished_flows_logs_come_whole_or_from_their_ends(stack, cli):
    flow = stack.run(
        [shell("long", "seq 1500"), shell("short", "seq 2", depends_on="long"), shell("mute", "true")]
    )
    lines = [*(f"long | {n + 1}" for n in range(1500)), "short | 1", "short | 2"]
    assert cli("logs", flow.id).splitlines() == lines
    assert cli("logs", flow.id, "--tail", "3").splitlines() == lines[-5:]


def test_interrupting_a_run_on_a_server_cancels_the_flow(stack, background, tmp_path):
    (tmp_path / "flow.json").write_text(json.dumps([shell("a", "sleep 300")]))
    queue = stack.queue()
    run = background("run", "flow.json", "--queue", queue)
    wait_for(lambda: "started    a" in run.log())
    run.signal(signal.SIGINT)
    assert run.wait() == 130
    assert [flow.state for flow in stack.client.flows(queue)] == ["cancelled"]


def test_approve_reject_and_cancel(stack, cli):
    flow = stack.submit([{"id": name, "executor": "approval"} for name in ("a", "b", "c")])
    for name in "abc":
        stack.wait_for_task(flow.id, name, "waiting")
    assert "a, b, c" in cli("approve", flow.id, status=2)
    cli("approve", flow.id, "a", "--code", "wrong", status=2)
    cli("approve", flow.id, "a", "--by", "release-team")
    cli("approve", flow.id, "b", "--reject", "--reason", "Not today.")
    cli("cancel", flow.id)
    a, b, c = stack.wait(flow.id).tasks
    assert (a.output["approved_by"], b.error, c.state) == ("release-team", "Not today.", "cancelled")


def test_queues(stack, cli):
    made = cli("queue", "create", "by-cli", "--concurrency", "3", "--set", "secrets.A.env=B", "--json")
    assert (made["config"]["concurrency"], made["config"]["secrets"]) == (3, {"A": {"env": "B"}})
    assert re.search(r"concurrency +10\n", cli("queue", "update", "by-cli", "--set", "concurrency=null"))
    assert "config.concurrency" in cli("queue", "update", "by-cli", "--set", "concurrency=1e999", status=2)
    cli("queue", "pause", "by-cli")
    flow = stack.submit([shell("a", "true")], "by-cli")
    assert "is paused" in cli("status", flow.id)
    cli("queue", "resume", "by-cli")
    stack.wait(flow.id)
    cli("queue", "delete", "by-cli")
    assert "by-cli" in cli("queue", "show", "by-cli", status=2)


def test_schedules(stack, cli):
    queue, hello = stack.queue(), REPOSITORY / "examples/hello.yaml"
    made = cli("schedule", "create", hello, "--cron", "* * * * * *", "--queue", queue, "--json")
    first = wait_for(lambda: stack.client.flows(queue))[0]
    assert cli("schedule", "disable", made["id"], "--json")["enabled"] is False
    assert "Hello from" in stack.wait(first.id).task("greet").output["stdout"]
    assert re.search(rf"{made['id']} .* UTC +no ", cli("schedule", "list"))
    cli("schedule", "delete", made["id"])
    assert stack.client.schedules.list(queue) == []


def test_keys(stack, cli):
    queue = stack.queue()
    issued = cli("key", "create", "reader", "--allow", f"skirret:Read=queues/{queue}", "--json")
    as_reader = {"SKIRRET_API_KEY": issued["key"]}
    assert [each["id"] for each in cli("queue", "list", "--json", env=as_reader)] == [queue]
    assert f"skirret:Read=queues/{queue}" in cli("key", "list")
    assert "queues/ID" in cli("key", "create", "slip", "--allow", f"skirret:Read={queue}")
    assert "warning" not in cli("key", "create", "wide", "--allow", "*=*", "--allow", "vtk:*=arn:vtk:*")
    cli("key", "revoke", issued["id"])
    assert "SKIRRET_API_KEY" in cli("list", env=as_reader, status=2)


def test_validate_asks_the_server(stack, cli):
    flow = json.dumps([shell("a", "echo ${secrets.UNDECLARED}")])
    assert "UNDECLARED" in cli("validate", "-", "--queue", stack.queue(), input=flow, status=2)


def test_doctor_finds_work_that_no_worker_takes(stack, cli):
    flow = stack.submit([shell("a", "true", pool="doctors")])
    report = cli("doctor", "--json", status=1)
    stack.client.cancel(flow.id)
    checks = {check["check"]: check for check in report["checks"]}
    assert [checks[name]["status"] for name in ("api", "redis", "route shell", "docker")] == [
        *3 * ["ok"],
        "warning",
    ]
    assert "skirret worker --executors shell --pool doctors" in checks["route shell.doctors"]["remedy"]


def test_doctor_tries_redis_and_each_backend(skirret, tmp_path):
    backends = [{"name": "here", "type": "local"}, {"name": "cloud", "type": "ecs"}]
    (tmp_path / "skirret.yaml").write_text(json.dumps({"backends": backends}))
    result = skirret("doctor", env={"SKIRRET_REDIS_URL": f"redis://:hunter22@127.0.0.1:{free_port()}"})
    assert result.returncode == 3 and "hunter22" not in result.stdout
    for line in ("failed +redis", "ok +backend here", "failed +backend cloud"):
        assert re.search(line, result.stdout), result.stdout

"""`skirret serve` as a supervisor."""

import os
import re
import signal
import stat
from pathlib import Path

import pytest
import requests

from tests.support.processes import survivors
from tests.support.stack import running_stack
from tests.support.waiting import wait_for

NO_HINTS = {"SKIRRET_API_KEY": None, "SKIRRET_URL": None}
QUICK = [{"id": "a", "executor": "shell", "config": {"command": "echo done"}}]


def held(name, retries=0):
    command = f"touch {name}.started; until [ -e {name}.go ]; do sleep 0.1; done"
    return [{"id": "a", "executor": "shell", "config": {"command": command}, "retries": retries}]


def children(pid):
    return {int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_stack(tmp_path_factory.mktemp("serve"), env={**NO_HINTS, "SKIRRET_CONCURRENCY": 2}) as stack:
        yield stack


def test_it_makes_a_private_key_that_commands_find(server):
    assert stat.S_IMODE((server.data_dir / "admin.key").stat().st_mode) == 0o600
    assert server.http.get("/api/v1/queues", key=None).status_code == 401
    assert "default" in server.cli("queue", "list").stdout


def test_it_prints_a_link_that_signs_in_and_not_the_key(server):
    link = wait_for(lambda: re.search(r"Dashboard +(\S+)", server.logs()))[1]
    with requests.Session() as browser:
        browser.trust_env = False
        browser.get(link, timeout=30)
        assert browser.get(f"{server.url}/api/v1/queues", timeout=30).status_code == 200
    assert server.key not in server.logs()


def test_a_second_server_is_told_what_is_in_its_way(server, tmp_path):
    same_data = server.cli("serve", "--port", "0")
    assert same_data.returncode == 2 and server.url in same_data.stderr
    same_port = server.cli("serve", "--port", server.port, "--data-dir", tmp_path)
    assert same_port.returncode == 2 and f"Port {server.port}" in same_port.stderr


def test_commands_still_find_it_after_a_second_api_has_come_and_gone(server):
    second = server.add("api", "--port", "0")
    wait_for(lambda: "The API listens" in second.log())
    server.parts.pop("api").stop()
    assert server.cli("list").returncode == 0


def test_a_followed_flow_says_that_the_server_is_away_and_goes_on(server):
    (server.directory / "gate.json").write_text('[{"id": "gate", "executor": "callback"}]')
    follower = server.add("submit", "gate.json", "--wait")
    flow_id = wait_for(lambda: re.search(r"Flow (\S+):.*waiting", follower.log(), re.DOTALL))[1]
    server.parts["serve"].stop()
    wait_for(lambda: "Waiting for it." in follower.log())
    server.parts["serve"].start()
    server.wait_until_ready(1)
    server.client.ack(flow_id, "gate")
    assert server.parts.pop("submit").wait() == 0


def test_every_part_that_dies_is_started_again(server):
    earlier = server.run(QUICK)
    serve = server.parts["serve"]
    parts = children(serve.pid)
    assert len(parts) == 4
    for pid in parts:
        os.kill(pid, signal.SIGKILL)
    wait_for(lambda: server.logs().count("starting it again") >= 4)
    wait_for(server.client.ready)
    nap = {"id": "nap", "executor": "delay", "config": {"seconds": 1.1}}
    assert server.run([*QUICK, nap]).state == "succeeded"
    assert server.client.flow(earlier.id).task("a").output["stdout"] == "done\n"


def test_sigterm_lets_a_task_finish_and_a_second_hands_it_back(server):
    serve = server.parts["serve"]
    drained, handed_back = (server.submit(held(name, retries=1)) for name in ("first", "second"))
    wait_for(lambda: len(list(server.directory.glob("*.started"))) == 2)
    serve.signal(signal.SIGTERM)
    wait_for(lambda: any(worker.draining for worker in server.client.workers().workers))
    (server.directory / "first.go").touch()
    assert server.wait(drained.id).state == "succeeded"
    assert server.client.status(handed_back.id).state == "running"
    serve.signal(signal.SIGTERM)
    assert serve.wait() == 0
    wait_for(lambda: not survivors(server.environment))
    assert server.cli("list").returncode == 3

    (server.directory / "second.go").touch()
    serve.start()
    server.wait_until_ready()
    assert server.wait(handed_back.id).state == "succeeded"


def test_killing_it_ends_every_part_and_loses_no_flow(server):
    flow = server.submit(held("third", retries=1))
    wait_for((server.directory / "third.started").exists)
    server.parts["serve"].kill()
    wait_for(lambda: not survivors(server.environment))
    (server.directory / "third.go").touch()
    server.parts["serve"].start()
    server.wait_until_ready()
    assert server.wait(flow.id, timeout=150).state == "succeeded"


@pytest.mark.parametrize(
    ("variable", "value", "named"),
    [
        ("SKIRRET_REDIS_URL", "mysql://db", "SKIRRET_REDIS_URL"),
        ("SKIRRET_FILE_STORE", "ftp://x", "file_store"),
    ],
)
def test_a_part_that_refuses_its_settings_ends_it(skirret, tmp_path, variable, value, named):
    result = skirret("serve", "--port", "0", "--data-dir", tmp_path, env={variable: value})
    assert result.returncode == 2
    assert named in result.stderr and "Traceback" not in result.stderr

"""Every part, against Redis with a password and mutual TLS: directly, and through Sentinel."""

import contextlib
import html

import pytest
import requests

from tests.support.redis_servers import (
    PASSWORD,
    SENTINEL_PASSWORD,
    Certificate,
    RedisServer,
    SentinelGroup,
    running,
)
from tests.support.rig import shell
from tests.support.stack import running_stack
from tests.support.waiting import free_port, wait_for


@contextlib.contextmanager
def fleet_on(store, root):
    with running(store), running_stack(root, split=True, env={"SKIRRET_REDIS_URL": store.url}) as stack:
        stack.flower_port = free_port()
        stack.add("flower", "--port", stack.flower_port)
        yield stack


def ask_flower(stack, path):
    with contextlib.suppress(requests.RequestException), requests.Session() as session:
        session.trust_env = False
        answer = session.get(
            f"http://127.0.0.1:{stack.flower_port}{path}", auth=("admin", stack.key), timeout=30
        )
        return answer.text
    return ""


def assert_every_part_works(stack, queue):
    # The worker answers Flower's control commands, and its events arrive.
    wait_for(
        lambda: '"skirret.shell"' in ask_flower(stack, "/api/workers?refresh=1"), "Flower to see the worker"
    )

    def flower_shows_a_flow():
        flow = stack.run([shell("first"), shell("second", "first")], queue)
        assert flow.state == "succeeded"
        return any(each.id in ask_flower(stack, "/api/tasks") for each in stack.client.flows(queue))

    wait_for(flower_shows_a_flow, interval=0.3)
    # Only the coordinator's tick removes a flow.
    stack.client.queues.update(queue, {"retention_secs": 0})
    wait_for(lambda: not list(stack.client.flows(queue)), "retention")


def assert_nothing_shows_a_password(stack):
    worker = stack.client.workers().workers[0].name
    pages = ("/api/workers", "/broker", f"/worker/{worker}")
    shown = stack.logs() + html.unescape("".join(ask_flower(stack, path) for path in pages))
    assert not [secret for secret in (PASSWORD, SENTINEL_PASSWORD, "p%40ss") if secret in shown]


def test_over_tls_and_through_a_restart(tmp_path):
    store = RedisServer(tmp_path / "redis", certificate=Certificate.make(tmp_path))
    with fleet_on(store, tmp_path / "stack") as stack:
        before, after = stack.queue(), stack.queue()
        assert_every_part_works(stack, before)
        assert "runs in place" not in stack.logs()
        store.kill()
        store.start()
        assert_every_part_works(stack, after)
        assert_nothing_shows_a_password(stack)


def test_through_sentinel_and_a_failover(tmp_path):
    group = SentinelGroup(tmp_path / "redis", certificate=Certificate.make(tmp_path))
    with fleet_on(group, tmp_path / "stack") as stack:
        before, after = stack.queue(), stack.queue()
        assert_every_part_works(stack, before)
        assert "runs in place" not in stack.logs()
        command = "echo once >> runs; until [ -e go ]; do sleep 0.1; done"
        spanning = stack.submit([shell("spanning", command=command)])
        wait_for((stack.directory / "runs").exists)

        old = group.master()
        old.kill()
        group.sentinels[0].kill()
        group.wait_for_successor(old)
        (stack.directory / "go").touch()

        assert stack.wait(spanning.id).state == "succeeded"
        assert (stack.directory / "runs").read_text() == "once\n"
        assert_every_part_works(stack, after)
        assert_nothing_shows_a_password(stack)


@pytest.mark.parametrize("command", ["api", "worker", "coordinator", "flower"])
def test_a_wrong_password_is_refused_at_the_start(skirret, tmp_path, command):
    with running(RedisServer(tmp_path / "redis")) as store:
        url = "redis://:hunter2@{}:{}".format(*store.address)
        ports = {"SKIRRET_PORT": 0, "SKIRRET_FLOWER_PORT": 0}
        result = skirret(command, env={"SKIRRET_REDIS_URL": url, "SKIRRET_DATA_DIR": tmp_path, **ports})
    assert result.returncode != 0
    assert "invalid username-password pair" in result.stderr
    assert "hunter2" not in result.stderr
    assert "Traceback" not in result.stderr

"""Flower beside `skirret serve`, on the embedded store."""

import pytest
import requests

from tests.support.processes import TEST_SECRET, survivors
from tests.support.stack import running_stack
from tests.support.waiting import free_port, wait_for


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    port = free_port()
    arguments = ["--flower", "--flower-port", port, "--concurrency", "1"]
    with (
        running_stack(tmp_path_factory.mktemp("flower"), args=arguments) as stack,
        requests.Session() as session,
    ):
        session.trust_env = False

        def flower(path, method="GET", password=stack.key, **options):
            url = f"http://127.0.0.1:{port}{path}"
            return session.request(method, url, auth=password and ("admin", password), timeout=60, **options)

        stack.flower = flower
        stack.worker = wait_for(lambda: worker_of(flower("/api/workers").json()), "Flower to see the worker")
        yield stack


def worker_of(workers):
    for name, worker in workers.items():
        if "stats" in worker and "skirret.shell" in [
            queue["name"] for queue in worker.get("active_queues", [])
        ]:
            return name
    return None


def shell(task_id, command, **fields):
    return {"id": task_id, "executor": "shell", "config": {"command": command}, **fields}


@pytest.mark.parametrize("path", ["/", "/tasks", "/broker", "/metrics", "/api/workers", "/api/queues/length"])
def test_only_the_admin_key_opens_it(server, path):
    statuses = [
        server.flower(path, password=password).status_code for password in (None, "wrong", server.key)
    ]
    assert statuses == [401, 401, 200]


def test_the_key_is_on_no_command_line(server):
    assert server.key not in str(survivors(server.environment))


def test_it_shows_each_routes_backlog_even_with_no_worker(server):
    flow = server.submit([shell(f"t{n}", "true", pool="nobody") for n in range(300)])
    lengths = {q["name"]: q["messages"] for q in server.flower("/api/queues/length").json()["active_queues"]}
    server.client.cancel(flow.id)
    assert (lengths["skirret.shell.nobody"], lengths["skirret.hpc"]) == (300, 0)


def test_it_shows_each_attempt_with_its_outcome_and_no_secret(server):
    queue = server.queue(secrets={"S": {"env": "TEST_SECRET"}}, backoff={"fixed": {"delay_ms": 0}})
    flow = server.run([shell("flaky", "echo ${secrets.S} >&2; [ $SKIRRET_ATTEMPT = 2 ]", retries=1)], queue)

    def outcomes():
        attempts = [each for each in server.flower("/api/tasks").json().values() if flow.id in str(each)]
        return sorted(each["state"] for each in attempts if "flaky" in str(each))

    wait_for(lambda: outcomes() in (["FAILURE", "SUCCESS"], ["RETRY", "SUCCESS"]))
    assert TEST_SECRET not in server.flower("/api/tasks").text + server.flower("/api/workers").text


@pytest.mark.parametrize("control", ["task/revoke", "task/rate-limit", "worker/pool/restart"])
def test_a_control_that_would_do_nothing_says_what_to_use(server, control):
    answer = server.flower(f"/api/{control}/{server.worker}", "POST")
    assert answer.status_code == 409 and "instead" in answer.text
    assert server.flower(f"/api/{control}/{server.worker}", "POST", password=None).status_code == 401


def test_slots_added_from_flower_take_work(server):
    meet = "touch $SKIRRET_TASK_ID.here; until [ $(ls *.here | wc -l) = 3 ]; do sleep 0.1; done"
    flow = server.submit([shell(f"t{n}", meet) for n in range(3)])
    wait_for(lambda: list(server.directory.glob("*.here")))
    server.flower(f"/api/worker/pool/grow/{server.worker}", "POST", data={"n": 2})
    assert server.wait(flow.id).state == "succeeded"
    wait_for(lambda: [worker.slots for worker in server.client.workers().workers] == [3])

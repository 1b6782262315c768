"""Redis away, Redis full and the artifact disk full: a clear refusal, nothing by halves, and recovery unaided."""

import contextlib
import os

import pytest
import redis

from tests.support.files import files_under, small_disk
from tests.support.redis_servers import RedisServer, running
from tests.support.rig import shell
from tests.support.stack import running_stack
from tests.support.waiting import wait_for

V1 = "/api/v1"
MEGABYTE = 1024 * 1024


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    root = tmp_path_factory.mktemp("outages")
    with small_disk(root / "files") as disk, running(RedisServer(root / "redis")) as store:
        settings = {"SKIRRET_REDIS_URL": store.url, "SKIRRET_FILE_STORE": disk, "SKIRRET_CONCURRENCY": 2}
        with running_stack(root / "stack", split=True, env=settings) as stack:
            stack.redis, stack.disk = store, disk
            yield stack


@contextlib.contextmanager
def limited_memory(store, maxmemory):
    store.client.config_set("maxmemory", maxmemory)
    try:
        yield
    finally:
        store.client.config_set("maxmemory", 0)


def refusal(response):
    return response.status_code, response.json()["error"]


def start_gated_flow(fleet, gate):
    """Its first task is running, and ends when the file `gate` appears."""
    command = (
        f"echo run >> {gate}.runs; until [ -e {gate} ]; do sleep 0.05; done; echo done; touch {gate}.over"
    )
    flow = fleet.submit([shell("gated", command=command), shell("after", "gated", command="echo after")])
    wait_for(gate.with_suffix(".runs").exists)
    return flow


def test_a_task_that_ends_while_redis_is_away_keeps_its_result(fleet, tmp_path):
    flow = start_gated_flow(fleet, tmp_path / "gate")
    submissions = f"{V1}/queues/{flow.queue_id}/flows"
    fleet.redis.kill()
    try:
        (tmp_path / "gate").touch()
        wait_for((tmp_path / "gate.over").exists)
        for response in (
            fleet.http.post(submissions, json=[shell("refused")]),
            fleet.http.put(f"{V1}/flows/{flow.id}/artifacts/refused", data=b"data"),
            fleet.http.delete(f"{V1}/flows/{flow.id}"),
            fleet.http.post(f"{V1}/queues", json={"id": "refused"}),
        ):
            assert refusal(response) == (503, "store_unavailable")
            assert "Connection refused" in response.json()["message"]
            assert "Retry-After" in response.headers
    finally:
        fleet.redis.start()

    assert fleet.wait(flow.id).state == "succeeded"
    assert (tmp_path / "gate.runs").read_text() == "run\n"
    assert fleet.log(flow.id, "gated") == "done\n"
    assert [each["id"] for each in fleet.http.get(submissions).json()] == [flow.id]
    assert fleet.client.artifacts.list(flow.id) == []


def test_a_large_flow_that_fills_redis_leaves_nothing(fleet):
    submissions = f"{V1}/queues/{fleet.queue()}/flows"
    large = [shell(f"t{n}", command="true " + "x" * 4000) for n in range(3000)]
    with limited_memory(fleet.redis, fleet.redis.client.info()["used_memory"] + 8 * MEGABYTE):
        response = fleet.http.post(submissions, json=large)
        assert refusal(response) == (507, "store_full")
        assert "maxmemory" in response.json()["message"]
        assert fleet.http.get(submissions).json() == []
        with redis.Redis.from_url(fleet.redis.url) as store:
            assert store.keys("*draft*") == []
        wait_for(lambda: fleet.http.post(submissions, json=large[:1]).status_code == 201)


def test_a_full_redis_finishes_its_flows_and_expires_them_even_after_a_restart_of_every_part(fleet):
    queue = fleet.queue()
    fleet.client.queues.pause(queue)
    generator = {"id": "more", "executor": "spawn", "depends_on": ["b"]}
    generator["config"] = {"command": """echo '[{"id": "c", "executor": "noop"}]'"""}
    flow = fleet.submit([shell("a", command="echo a; sleep 0.3"), shell("b", "a"), generator], queue)
    with limited_memory(fleet.redis, 1):
        assert refusal(fleet.http.post(f"{V1}/queues/{queue}/flows", json=[shell("a")])) == (
            507,
            "store_full",
        )
        fleet.restart()
        fleet.client.queues.resume(queue)
        assert fleet.wait(flow.id).state == "succeeded"
        assert fleet.log(flow.id, "a") == "a\n"
        fleet.client.queues.update(queue, {"retention_secs": 0})
        wait_for(lambda: fleet.http.get(f"{V1}/flows/{flow.id}").status_code == 404)
    assert fleet.run([shell("a")]).state == "succeeded"


def test_a_full_artifact_disk_refuses_whole_and_recovers(fleet, tmp_path):
    flow = start_gated_flow(fleet, tmp_path / "gate")
    artifact = f"{V1}/flows/{flow.id}/artifacts/report"
    assert fleet.http.put(artifact, data=b"the first version").status_code == 201
    before = files_under(fleet.disk)

    response = fleet.http.put(artifact, data=bytes(3 * MEGABYTE))
    assert refusal(response) == (507, "storage_full")
    assert "No space left" in response.json()["message"]
    assert fleet.http.get(artifact).content == b"the first version"
    assert files_under(fleet.disk) == before

    assert fleet.http.put(artifact, data=bytes(MEGABYTE)).status_code == 201
    (tmp_path / "gate").touch()
    assert fleet.wait(flow.id).state == "succeeded"


def test_an_output_that_the_disk_cannot_hold_fails_its_attempt_and_the_retry_succeeds(fleet):
    ballast = fleet.disk / "ballast"
    disk = os.statvfs(fleet.disk)
    ballast.write_bytes(bytes(disk.f_bavail * disk.f_frsize))
    queue = fleet.queue(max_retries=1000, backoff={"fixed": {"delay_ms": 200}})
    flow = fleet.submit([shell("wordy", command="printf '%100000s' x")], queue)
    errors = wait_for(
        lambda: [each.error for each in fleet.client.task(flow.id, "wordy").attempts if each.error]
    )
    ballast.unlink()
    assert "is full" in errors[0]
    assert len(fleet.wait(flow.id).task("wordy").output["stdout"]) == 100_000

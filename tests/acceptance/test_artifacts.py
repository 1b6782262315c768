"""Artifacts, large logs and exports through a real fleet whose workers share no disk with the API."""

import base64
import os
import socket
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.support.files import checksum_of, files_under, small_disk
from tests.support.stack import running_stack
from tests.support.waiting import require, wait_for

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    return tmp_path_factory.mktemp("hosts")


@pytest.fixture(scope="module")
def fleet(tmp_path_factory, hosts):
    """One worker beside the API, and two with data directories of their own, each in a pool."""
    with running_stack(tmp_path_factory.mktemp("fleet"), split=True) as stack:
        for pool in ("east", "west"):
            stack.add_worker("--pool", pool, "--concurrency", "2", "--data-dir", str(hosts / pool))
        yield stack


def task(task_id, command, *after, pool=None):
    config = {"command": f'set -e; cd "$TASKED_ARTIFACTS"; {command}'}
    return {"id": task_id, "executor": "shell", "config": config, "depends_on": after, "pool": pool}


def succeeded(flow):
    assert flow.state == "succeeded", [(each.id, each.error, each.output) for each in flow.tasks]
    return flow


def test_files_pass_between_hosts_and_the_copies_go(fleet, hosts):
    writers = [
        task(f"write-{n}", f"bin/name {n} > out/{n}; rm -f doomed", "make", pool=pool)
        for n, pool in enumerate(["east", "west", None] * 2)
    ]
    make = task(
        "make", "mkdir bin out; touch doomed; echo 'echo part $1' > bin/name; chmod +x bin/name", pool="east"
    )
    read = task("read", "test ! -e doomed; cat out/*; pwd >&2", "write-*", pool="west")
    flow = succeeded(fleet.run({"tasks": [make, *writers, read]}))
    assert flow.task("read").output["stdout"] == "".join(f"part {n}\n" for n in range(6))
    assert flow.task("read").output["stderr"].startswith(str(hosts / "west"))

    wait_for(lambda: not list(hosts.glob(f"*/mirrors/*/{flow.id}")), "the workers' copies to go")
    export = fleet.http.get(f"/api/v1/flows/{flow.id}/export?with_artifacts=true").json()
    assert export["checksum"] == checksum_of(export)
    assert [each["name"] for each in export["artifacts"]] == ["bin/name", *(f"out/{n}" for n in range(6))]
    assert base64.b64decode(export["artifacts"][-1]["data_base64"]) == b"part 5\n"


def test_the_examples(fleet):
    require("curl")
    queue = fleet.queue(pool="east")
    flow = succeeded(fleet.run(EXAMPLES / "artifacts.yaml", queue))
    assert flow.task("sum").output["stdout"] == "25\n"
    assert fleet.http.get(f"/api/v1/flows/{flow.id}/artifacts").json() == ["bin/square", "sum.txt"]
    flow = succeeded(fleet.run(EXAMPLES / "artifacts-over-http.yaml", queue))
    assert flow.task("download").output["stdout"] == "bed,plants\nnorth,12\n"
    assert flow.task("read-from-directory").output["stdout"] == "north,12\n"


def test_a_large_output_and_log_go_through_the_api(fleet):
    flow = succeeded(fleet.run({"tasks": [task("loud", "seq 30000", pool="east")]}))
    expected = [str(n) for n in range(1, 30001)]
    assert flow.task("loud").output["stdout"].split() == expected
    assert fleet.log(flow.id, "loud").split() == expected


def test_a_retry_finds_the_artifacts_again(fleet):
    tasks = [task("make", "echo made > a", pool="east"), task("use", "cat a given", "make", pool="east")]
    flow = fleet.run({"tasks": tasks})
    assert flow.state == "failed"
    assert fleet.http.put(f"/api/v1/flows/{flow.id}/artifacts/given", data=b"given\n").status_code == 201
    fleet.client.retry(flow.id)
    assert succeeded(fleet.wait(flow.id)).task("use").output["stdout"] == "made\ngiven\n"


@pytest.mark.parametrize("pool", [None, "east"])
def test_a_symlink_that_leaves_fails_its_task_without_retry(fleet, pool):
    flow = fleet.run({"tasks": [task("a", "touch kept; ln -s .. up", pool=pool)]}, fleet.queue(max_retries=3))
    assert "'up' leaves the artifact directory" in flow.task("a").error
    assert len(flow.task("a").attempts) == 1
    assert fleet.http.get(f"/api/v1/flows/{flow.id}/artifacts").json() == ["kept"]


def test_an_attempts_url_ends_with_it(fleet):
    flow = succeeded(fleet.run({"tasks": [task("a", 'printf %s "$TASKED_ARTIFACT_URL" > url')]}))
    url = fleet.http.get(f"/api/v1/flows/{flow.id}/artifacts/url").text
    assert fleet.http.get(f"{urlsplit(url).path}/url", key=None).status_code == 403


@pytest.mark.parametrize(
    "framing", ["Content-Length: 100\r\n\r\nhalf", "Transfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n"]
)
def test_an_upload_that_is_cut_short_stores_nothing(fleet, framing):
    path = f"/api/v1/flows/{fleet.run({'tasks': [task('a', 'true')]}).id}/artifacts"
    address = urlsplit(fleet.url)
    with socket.create_connection((address.hostname, address.port)) as client:
        head = f"PUT {path}/a HTTP/1.1\r\nHost: {address.netloc}\r\nAuthorization: Bearer {fleet.key}\r\n"
        client.sendall((head + framing).encode())
        client.shutdown(socket.SHUT_WR)
        assert client.recv(100).startswith(b"HTTP/1.1 400")
    assert fleet.http.get(path).json() == []


def test_retention_takes_the_artifacts_and_then_everything(fleet):
    queue = fleet.queue(artifact_retention_secs=0)
    flow = fleet.run({"tasks": [task("a", "seq 30000 | tee a; false", pool="east")]}, queue)
    files = Path(fleet.settings.file_store_url)
    wait_for(lambda: not (files / "artifacts" / flow.id).exists(), "the artifacts to go")
    assert fleet.http.put(f"/api/v1/flows/{flow.id}/artifacts/late", data=b"x").status_code == 409
    assert fleet.log(flow.id, "a").split()[:2] == ["1", "2"]
    fleet.http.patch(f"/api/v1/queues/{queue}", json={"config": {"retention_secs": 0}})
    wait_for(lambda: not (files / "blobs" / flow.id).exists(), "the log to go")


def test_a_store_on_s3(start_stack, s3):
    bucket = s3.bucket()
    stack = start_stack(env={**s3.env, "SKIRRET_FILE_STORE": f"s3://{bucket}/files"})
    queue = stack.queue()
    flow = succeeded(stack.run(EXAMPLES / "artifacts.yaml", queue))
    assert stack.http.get(f"/api/v1/flows/{flow.id}/artifacts/sum.txt").text == "25\n"
    loud = succeeded(stack.run({"tasks": [task("loud", "seq 30000")]}, queue))
    assert len(loud.task("loud").output["stdout"].split()) == 30000
    assert {key.split("/")[1] for key in s3.keys(bucket)} == {"artifacts", "blobs", "installations"}
    stack.http.patch(f"/api/v1/queues/{queue}", json={"config": {"retention_secs": 0}})
    wait_for(lambda: len(s3.keys(bucket)) == 1, "all but the marker to go")


def test_a_full_disk_answers_507_and_recovers(tmp_path):
    (home := tmp_path / "stack").mkdir()
    with (
        small_disk(tmp_path / "files") as root,
        running_stack(home, env={"SKIRRET_FILE_STORE": str(root)}) as stack,
    ):
        flow = succeeded(stack.run({"tasks": [task("a", "echo old > a")]}))
        path = f"/api/v1/flows/{flow.id}/artifacts/a"
        response = stack.http.put(path, data=os.urandom(32 << 20))
        assert (response.status_code, response.json()["error"]) == (507, "storage_full")
        assert "No space left" in response.json()["message"]
        assert (stack.http.get(path).text, files_under(root / "staging")) == ("old\n", [])

        (root / "filler").write_bytes(bytes(os.statvfs(root).f_bavail * os.statvfs(root).f_frsize))
        queue = stack.queue(max_retries=1000, backoff={"fixed": {"delay_ms": 200}})
        loud = stack.submit({"tasks": [task("loud", "seq 30000")]}, queue)
        wait_for(
            lambda: "is full" in str(stack.client.task(loud.id, "loud").attempts),
            "the task to meet the full disk",
        )
        (root / "filler").unlink()
        assert len(succeeded(stack.wait(loud.id)).task("loud").output["stdout"].split()) == 30000

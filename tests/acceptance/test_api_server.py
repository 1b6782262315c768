"""The API under gunicorn, with no worker: nothing submitted here runs."""

import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
import redis
import requests

from api.service import run_api
from orchestrator.errors import InvalidInput
from orchestrator.settings import Settings
from tests.support.api import V1, parse_events, refusal, shell_flow
from tests.support.stack import running_stack
from tests.support.waiting import free_port, wait_for


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_stack(tmp_path_factory.mktemp("api"), split=True, workers=0) as stack:
        yield stack


def new_flow(server, document=None):
    return f"{V1}/flows/{server.submit(document or shell_flow()).id}"


def connect(server):
    address = urlsplit(server.url)
    return socket.create_connection((address.hostname, address.port), timeout=60)


def test_two_hundred_open_streams_hold_up_no_submission(server):
    flows = [new_flow(server) for _ in range(20)]
    with ExitStack() as streams:
        opened = [
            streams.enter_context(server.http.get(f"{flow}/events", stream=True)) for flow in flows * 10
        ]
        assert {response.status_code for response in opened} == {200}
        assert server.http.post(f"{V1}/queues/default/flows", json=shell_flow()).status_code == 201
        for flow in flows:
            server.http.delete(flow)
        assert {parse_events(response.text)[-1]["event"] for response in opened} == {"flow_complete"}


def test_a_chunked_body_and_an_encoded_task_id(server):
    chunks = iter(["- id: bü/%41 x\n".encode(), b"  executor: shell\n  config: {command: 'true'}\n"])
    flow = server.http.post(f"{V1}/queues/default/flows", data=chunks).json()
    assert server.http.get(f"{V1}/flows/{flow['id']}/tasks/b%C3%BC%2F%2541%20x").json()["id"] == "bü/%41 x"


def test_an_oversized_body_is_refused_before_it_is_sent(server):
    with connect(server) as connection:
        head = f"POST {V1}/validate HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {server.key}\r\n"
        connection.sendall(f"{head}Content-Length: {10**10}\r\n\r\n".encode())
        assert connection.makefile().readline().split()[1] == "413"


def test_a_client_that_sends_all_of_an_oversized_body_hears_why(server):
    response = server.http.post(f"{V1}/validate", data=b" " * (server.settings.max_document_bytes + 1))
    assert refusal(response) == (413, "document_too_large")


def test_a_stalled_body_holds_up_nobody_and_a_broken_one_is_refused(server):
    with connect(server) as connection:
        head = f"POST {V1}/validate HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {server.key}\r\n"
        connection.sendall(f"{head}Transfer-Encoding: chunked\r\n\r\n1\r\n[\r\n".encode())
        for _ in range(3):
            assert server.http.post(f"{V1}/validate", json=shell_flow()).status_code == 200
        connection.sendall(b"no size\r\n")
        assert connection.makefile().readline().split()[1] == "400"


def test_a_malformed_request_leaves_its_token_out_of_the_log(server):
    with connect(server) as connection:
        connection.sendall(f"POST {V1}/attempts/the-secret-token/ack\r\n\r\n".encode())
        assert connection.makefile().readline().split()[1] == "400"
    wait_for(lambda: "Invalid request" in server.parts["api"].log())
    assert "the-secret-token" not in server.parts["api"].log()


def test_a_stopping_api_ends_its_streams_cleanly(server):
    flow = new_flow(server)
    with server.http.get(f"{flow}/events?after=now", stream=True) as stream:
        server.parts["api"].restart()
        # A connection that was cut, and not ended, would raise here.
        assert parse_events(stream.text) == []
    server.wait_until_ready()
    server.http.delete(flow)
    assert parse_events(server.http.get(f"{flow}/events").text)[-1]["event"] == "flow_complete"


def test_a_killed_api_frees_its_port(server):
    with server.http.get(f"{new_flow(server)}/events?after=now", stream=True) as stream:
        server.parts["api"].kill()
        assert parse_events(stream.text) == []
    server.parts["api"].start()
    server.wait_until_ready()
    assert server.http.get(f"{V1}/queues").ok


def test_while_redis_is_away_the_api_says_so_and_then_recovers(server):
    flow = new_flow(server)
    server.store.stop()
    try:
        assert server.http.get("/healthz", key=None).json() == {"status": "ok"}
        for response in (
            server.http.get("/readyz", key=None),
            server.http.get(flow),
            server.http.get("/metrics"),
        ):
            assert refusal(response)[0] == 503
            assert "Retry-After" in response.headers
    finally:
        server.store.start()
    wait_for(lambda: server.http.get("/readyz", key=None).ok)
    assert server.http.get(flow).json()["state"] == "running"


def test_while_redis_is_full_a_submission_stores_nothing(server):
    path = f"{V1}/queues/{server.queue()}/flows"
    with redis.Redis.from_url(server.settings.store_url) as store:
        store.config_set("maxmemory", 1)
        try:
            assert refusal(server.http.post(path, json=shell_flow())) == (507, "store_full")
            assert server.http.get(path).json() == []
        finally:
            store.config_set("maxmemory", 0)
    assert server.http.post(path, json=shell_flow()).status_code == 201


def test_no_auth_does_not_start_beyond_loopback(tmp_path):
    # Never bound, so it has the wildcard address and listens nowhere.
    with pytest.raises(InvalidInput, match="loopback"):
        run_api(Settings(data_dir=tmp_path, no_auth=True), socket.socket())


def test_it_starts_beside_a_projects_own_api_folder_and_gunicorn_config(server, tmp_path):
    (tmp_path / "api").mkdir()
    for name in ("api/__init__.py", "gunicorn.conf.py"):
        (tmp_path / name).write_text("raise SystemExit('not ours')\n")
    port = free_port()
    environment = {
        **os.environ,
        "SKIRRET_REDIS_URL": server.settings.store_url,
        "SKIRRET_API_PROCESSES": "2",
        "GUNICORN_CMD_ARGS": "--no-such-flag",
    }
    command = [os.path.join(os.path.dirname(sys.executable), "skirret"), "api", "--port", str(port)]
    command += ["--data-dir", str(tmp_path / "data")]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as process:
        try:
            wait_for(lambda: process.poll() is not None or answers(port))
            assert process.poll() is None
            key = (tmp_path / "data" / "admin.key").read_text().strip()
            assert answers(port, f"{V1}/keys", key)
        finally:
            process.terminate()
    assert process.returncode == 0


def answers(port, path="/readyz", key=""):
    try:
        return requests.get(f"http://127.0.0.1:{port}{path}", headers={"Authorization": f"Bearer {key}"}).ok
    except requests.ConnectionError:
        return False

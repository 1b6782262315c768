"""The relay that opens one loopback URL to a container."""

import hashlib
import http.client
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from workers.containers.relay import Relay


class Digests(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_PUT(self):
        self.server.seen.append((self.path, self.headers.get_all("Host")))
        body = hashlib.sha256(self.rfile.read(int(self.headers["Content-Length"]))).digest()
        self.send_response(201)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Digests) as server:
        server.seen, server.host = [], f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def relay(server):
    with Relay(f"http://{server.host}/attempts/t0ken/artifacts", "127.0.0.1") as relay:
        yield relay


def put(relay, path, body=b"x"):
    connection = http.client.HTTPConnection("127.0.0.1", relay.port)
    connection.request("PUT", path, body)
    with connection.getresponse() as response:
        answer = response.status, response.read()
    connection.close()
    return answer


def test_a_large_body_reaches_the_target_under_its_own_host(server, relay):
    body = bytes(range(256)) * 40_000
    assert put(relay, f"/{relay.key}/a/b..c%20d?x=1", body) == (201, hashlib.sha256(body).digest())
    assert server.seen == [("/attempts/t0ken/artifacts/a/b..c%20d?x=1", [server.host])]


@pytest.mark.parametrize(
    "path", ["/", "/attempts/t0ken/artifacts/a", "/KEYx", "/KEY/../ack", "/KEY/%2e%2e%2fack"]
)
def test_nothing_else_is_reached(server, relay, path):
    assert put(relay, path.replace("KEY", relay.key))[0] == 404
    assert server.seen == []


def test_a_connection_carries_one_request(server, relay):
    request = "PUT {} HTTP/1.1\r\nConnection: keep-alive\r\nContent-Length: 0\r\n\r\n"
    with socket.create_connection(("127.0.0.1", relay.port)) as client, client.makefile("rb") as answers:
        client.sendall((request.format(f"/{relay.key}/a") + request.format("/queues")).encode())
        assert answers.read().count(b"HTTP/1.1") == 1
    assert len(server.seen) == 1


def test_many_requests_follow_each_other(relay):
    assert {put(relay, f"/{relay.key}/{number}")[0] for number in range(100)} == {201}


def test_a_target_that_is_down_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{closed.getsockname()[1]}"
        with Relay(f"http://{host}", "127.0.0.1") as relay:
            status, body = put(relay, f"/{relay.key}/a")
    assert status == 502 and host in body.decode()


def test_its_connections_end_with_it(server):
    with Relay(f"http://{server.host}", "127.0.0.1") as relay:
        idle = socket.create_connection(("127.0.0.1", relay.port), timeout=20)
        assert put(relay, f"/{relay.key}")[0] == 201
    with idle:
        assert idle.recv(1) == b""

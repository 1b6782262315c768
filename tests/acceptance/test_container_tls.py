"""An engine that is reached over TLS, through a proxy in front of Podman's socket."""

import contextlib
import select
import shutil
import socket
import socketserver
import ssl
import subprocess
import threading

import certifi
import pytest

from tests.support.podman import IMAGE
from tests.support.waiting import require, wait_for


class _Proxy(socketserver.BaseRequestHandler):
    def handle(self):
        with (
            contextlib.suppress(OSError),
            self.server.context.wrap_socket(self.request, server_side=True) as client,
            socket.socket(socket.AF_UNIX) as engine,
        ):
            engine.connect(self.server.engine_path)
            other = {client: engine, engine: client}
            while data := (source := select.select(other, [], [])[0][0]).recv(1 << 16):
                other[source].sendall(data)


@pytest.fixture
def tls_env(podman, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "cert.pem"
    options = "req -x509 -newkey rsa:2048 -nodes -subj /CN=engine -addext subjectAltName=IP:127.0.0.1"
    command = [require("openssl"), *options.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    shutil.copy(certificate, tmp_path / "ca.pem")
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Proxy) as server:
        server.daemon_threads, server.engine_path = True, podman.url.removeprefix("unix://")
        server.context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=certificate)
        server.context.load_cert_chain(certificate, key)
        server.context.verify_mode = ssl.CERT_REQUIRED
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield podman.env | {
            "DOCKER_HOST": f"tcp://127.0.0.1:{server.server_address[1]}",
            "DOCKER_TLS_VERIFY": "1",
            "DOCKER_CERT_PATH": str(tmp_path),
            # It does not vouch for the engine.
            "REQUESTS_CA_BUNDLE": certifi.where(),
        }
        server.shutdown()


def test_output_arrives_while_the_container_runs(podman, tls_env, start_stack):
    stack = start_stack(env=tls_env)
    script = "trap exit TERM; echo one; sleep 0.2; echo two; sleep 600 & wait"
    config = {"image": IMAGE, "command": ["sh", "-c", script]}
    flow = stack.submit([{"id": "box", "executor": "container", "config": config}])
    wait_for(lambda: "two" in stack.log(flow.id, "box"))
    stack.client.cancel(flow.id)
    wait_for(lambda: not podman.containers(flow.id))

"""How the client reaches a server: through a proxy, over TLS, below a path."""

import base64
import os
import ssl
import subprocess
import sys

import pytest

import skirret
from skirret import Client
from tests.support.redis_servers import Certificate
from tests.support.scripted_server import FLOW, scripted_server


@pytest.fixture(autouse=True)
def _no_proxy_or_bundle(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith(("_proxy", "_ca_bundle")):
            monkeypatch.delenv(name)


@pytest.fixture
def server():
    with scripted_server() as server:
        server.replies = [(200, FLOW), (200, FLOW)]
        yield server


def test_a_server_elsewhere_is_reached_through_the_environments_proxy(server, monkeypatch):
    monkeypatch.setenv("http_proxy", server.url.replace("//", "//me:p%40ss@"))
    Client("http://skirret.invalid:81").cancel("a/b")
    ((path, headers, _),) = server.received
    assert (path, headers["Host"]) == ("http://skirret.invalid:81/api/v1/flows/a%2Fb", "skirret.invalid:81")
    assert headers["Proxy-Authorization"] == f"Basic {base64.b64encode(b'me:p@ss').decode()}"


def test_a_proxy_that_cannot_be_used_is_named(monkeypatch):
    monkeypatch.setenv("http_proxy", "gopher://proxy.invalid")
    with pytest.raises(skirret.InvalidInput, match="proxy"):
        Client("http://skirret.invalid")


def test_a_server_may_lie_below_a_path_and_a_closed_client_connects_anew(server):
    with Client(f"{server.url}/team/api/v1/") as client:
        client.status("f")
    client.status("f")
    assert [path for path, _, _ in server.received] == 2 * ["/team/api/v1/flows/f?tasks=false"]


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
def test_a_certificate_must_be_trusted(tmp_path, monkeypatch, variable):
    certificate, context = Certificate.make(tmp_path), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate.path, certificate.key)
    with scripted_server(context) as server:
        server.replies = [(200, FLOW)]
        with pytest.raises(skirret.Unreachable, match="CERTIFICATE_VERIFY_FAILED"):
            Client(server.url, "the-key").status("f")
        assert server.received == []
        monkeypatch.setenv(variable, str(certificate.path))
        assert Client(server.url).status("f").id == "f"


def test_it_needs_no_module_that_only_unix_has(server, tmp_path):
    code = "import sys; sys.modules['fcntl'] = None; import skirret; skirret.Client(sys.argv[1]).status('f')"
    subprocess.run([sys.executable, "-c", code, server.url], check=True)
    assert len(server.received) == 1

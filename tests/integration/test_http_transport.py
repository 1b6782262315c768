import gzip
import itertools
import ssl
import subprocess
import tracemalloc

import pytest

from tests.support.http_server import HttpServer, Raw, Reply
from tests.support.waiting import free_port, require
from workers.rest.messages import CallFailed, Request
from workers.rest.token_cache import TokenCache, Tokens
from workers.rest.transport import BodyLimits, Transport
from workers.rest.webhook import deliver

MIB = 1024 * 1024


def get(url, read=1024 * MIB):
    return Transport().send(Request("GET", url), BodyLimits(keep=MIB, read=read))


def test_a_compressed_flood_is_read_in_little_memory(http_server):
    flood = gzip.compress(gzip.compress(bytes(64 * MIB), 1))
    url = http_server.on("/in", Reply(flood, headers={"Content-Encoding": "gzip, gzip"}))
    tracemalloc.start()
    try:
        response = get(url)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (response.body, response.cut) == (bytes(MIB), True)
    assert peak < 16 * MIB


def test_an_endless_response_is_given_up(http_server):
    url = http_server.on("/in", Reply(itertools.repeat(b"x" * 65536)))
    with pytest.raises(CallFailed, match=r"had not ended after 4,194,304 bytes \(max_response_bytes\)"):
        get(url, read=4 * MIB)


def test_netrc_is_not_read(http_server, tmp_path, monkeypatch):
    (tmp_path / ".netrc").write_text("machine 127.0.0.1 login worker password private")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("NETRC", str(tmp_path / ".netrc"))
    http_server.on("/new")
    get(http_server.on("/old", Reply(status=302, headers={"Location": "/new"})))
    assert [each.headers["Authorization"] for each in http_server.received] == [None, None]


def test_a_proxy_is_used(http_server, other_http_server, monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("http_proxy", http_server.url)
    http_server.on("/in", "by proxy")
    assert get(other_http_server.url + "/in").body == b"by proxy"
    assert http_server.received[0].target == other_http_server.url + "/in"


def test_a_certificate_must_be_trusted(tmp_path, monkeypatch):
    require("openssl", install="openssl")
    make = "openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-keyout", "key", "-out", "cert"], cwd=tmp_path, check=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    with HttpServer(tls) as server:
        url = server.on("/in", "private")
        with pytest.raises(CallFailed, match=r"not trusted.*REQUESTS_CA_BUNDLE") as refused:
            get(url)
        assert not refused.value.failure.retryable
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "cert"))
        assert get(url).body == b"private"
        assert deliver(url, {}) is None


def test_a_webhook_does_not_wait_for_the_body(http_server):
    assert deliver(http_server.on("/hook", Reply(http_server.drip())), {"event": "é"}) is None
    assert http_server.received[0].json == {"event": "é"}


def test_a_webhook_gives_up_on_headers_that_drip(http_server):
    url = http_server.on("/hook", Raw(itertools.chain([b"HTTP/1.1 200 OK\r\nX-Slow: "], http_server.drip())))
    assert deliver(url, {}, timeout_secs=0.2).endswith("did not answer within 0.2 s")


def test_a_webhooks_error_leaves_out_the_path():
    port = free_port()
    assert (
        deliver(f"http://127.0.0.1:{port}/T0/private", {})
        == f"POST to 127.0.0.1:{port} failed: Connection refused"
    )
    assert deliver("hooks/private", {}) == "the URL must start with http:// or https://"


def test_the_token_cache_becomes_private(tmp_path):
    path = tmp_path / "tokens.db"
    path.touch(0o644)
    tokens = Tokens("access", "refresh", 1.5, "scopes")
    TokenCache(path).put("key", tokens)
    assert (TokenCache(path).get("key"), TokenCache(path).get("other")) == (tokens, None)
    assert path.stat().st_mode & 0o777 == 0o600


def test_another_file_is_not_overwritten_as_a_token_cache(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("my notes " * 50)
    with pytest.raises(CallFailed, match=r"notes\.txt cannot be used"):
        TokenCache(path).get("key")
    assert path.read_text() == "my notes " * 50

import base64
import gzip

import pytest

from tests.support.http_server import Reply
from workers.tools.storage.remote import TransferFailed
from workers.tools.storage.web import WebFolder


def download(url):
    web = WebFolder(url, None, lambda text: "hunter 2" in text)
    (name,) = web.names()
    return b"".join(web.read(name))


def redirect(url, body=b""):
    return Reply(body, 302, {"Location": url})


def logins(server):
    return [request.headers["Authorization"] for request in server.received]


def test_the_workers_netrc_is_never_sent(http_server, monkeypatch, tmp_path):
    (tmp_path / "netrc").write_text("default login worker password private\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    assert download(http_server.on("/old", redirect(http_server.on("/new", "text")))) == b"text"
    assert logins(http_server) == [None, None]


def test_a_login_in_the_url_stays_with_its_server(http_server, other_http_server):
    url = http_server.on("/a", redirect(http_server.on("/b", redirect(other_http_server.on("/c", "text")))))
    assert download(url.replace("//", "//me:%E2%82%AC%40@")) == b"text"
    assert logins(http_server) == ["Basic " + base64.b64encode("me:€@".encode()).decode()] * 2
    assert logins(other_http_server) == [None]


def test_a_secret_in_the_url_stays_with_its_server(http_server, other_http_server):
    elsewhere = other_http_server.url
    other_http_server.on("*", "text")
    assert download(http_server.on("/a", redirect(f"{elsewhere}/a?key=hunter%202&v=1"))) == b"text"
    with pytest.raises(TransferFailed, match="secrets do not follow") as failure:
        download(http_server.on("/b", redirect(f"{elsewhere}/hunter%202/b")))
    assert not failure.value.retryable
    assert [request.target for request in other_http_server.received] == ["/a?v=1"]


def test_a_redirects_body_is_left_unread(http_server):
    url = http_server.on("/old", redirect(http_server.on("/new", "text"), http_server.drip()))
    assert download(url) == b"text"


@pytest.mark.parametrize("target", ["/loop", "ftp://127.0.0.1/a", "http://[broken/"])
def test_a_redirect_that_leads_nowhere_is_not_retried(http_server, target):
    with pytest.raises(TransferFailed, match="/loop could not be fetched") as failure:
        download(http_server.on("/loop", redirect(target)))
    assert not failure.value.retryable


def test_only_a_gzip_file_keeps_its_compression(http_server):
    packed = gzip.compress(b"text")
    http_server.on("*", Reply(packed, headers={"Content-Encoding": "gzip"}))
    assert [download(f"{http_server.url}/{name}") for name in ("a.txt", "a.tar.gz")] == [b"text", packed]

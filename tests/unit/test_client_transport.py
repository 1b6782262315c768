"""The client against a server that misbehaves on cue."""

import io
import pickle
import subprocess
import sys

import pytest

import skirret
from orchestrator.model import views
from skirret import Client
from skirret.client import transport
from skirret.client.events import parse_events
from skirret.local import advertised, find_server
from tests.support.scripted_server import FLOW, HANG_UP, scripted_server
from tests.support.waiting import free_port


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(transport, "_LONGEST_PAUSE_SECS", 0)
    with scripted_server() as server, Client(server.url, "the-key") as server.client:
        yield server


def error(status, code="no", *headers):
    return (
        status,
        {"error": code, "message": "No.", "details": [{"place": "here", "message": "why"}]},
        *headers,
    )


def test_a_submission_is_repeated_under_one_idempotency_key(server):
    server.replies = [HANG_UP, error(503), (201, FLOW), (201, FLOW)]
    assert server.client.submit([{"id": "a"}]).id == "f"
    server.client.submit([{"id": "a"}])
    first, second, third, other = (headers["Idempotency-Key"] for _, headers, _ in server.received)
    assert first == second == third != other


def test_a_slip_in_a_submission_is_named_before_anything_is_sent(server):
    with pytest.raises(skirret.InvalidInput, match=r"Path\('flows/build.yaml'\)"):
        server.client.submit("flows/build.yaml")
    with pytest.raises(skirret.InvalidInput, match="Idempotency-Key"):
        server.client.submit([], idempotency_key="one\r\nTwo: 2")


def test_waiting_for_a_submitted_flow_takes_one_request(server):
    server.replies = [(201, {**FLOW, "state": "running"}), (200, FLOW)]
    server.client.wait_for_end(server.client.submit([]).id)
    assert server.received[1][0].endswith("?tasks=false&wait=30")


def test_what_may_have_taken_effect_is_not_repeated(server):
    server.replies = [HANG_UP, (200, FLOW)]
    with pytest.raises(skirret.Unreachable):
        server.client.retry("f")
    assert len(server.received) == 1


def test_a_repeated_upload_starts_from_the_beginning(server):
    server.replies = [error(503), (201, {})]
    server.client.artifacts.put("f", "a/b c", io.BytesIO(b"content"))
    assert [(path, body) for path, _, body in server.received] == 2 * [
        ("/api/v1/flows/f/artifacts/a%2Fb%20c", b"content")
    ]


@pytest.mark.parametrize(
    "half", [(b"half", ("Content-Length", "8")), (b"4\r\nhalf\r\n", ("Transfer-Encoding", "chunked"))]
)
def test_a_broken_download_leaves_the_old_file(server, tmp_path, half):
    server.replies = [(200, *half)]
    (tmp_path / "out").write_text("old")
    with pytest.raises(skirret.Unreachable, match="broke off"):
        server.client.artifacts.download("f", "a", tmp_path / "out")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"out": "old"}


@pytest.mark.parametrize(
    ("status", "kind"),
    [(400, "InvalidInput"), (401, "Forbidden"), (404, "NotFound"), (409, "Conflict"), (429, "QueueFull"),
     (500, "ApiError"), (507, "Unavailable")],
)  # fmt: skip
def test_a_refusal_is_raised_at_once_with_all_it_says(server, status, kind):
    server.replies = [error(status, "the_code", ("Retry-After", "7"))]
    with pytest.raises(skirret.ApiError) as caught:
        server.client.status("f")
    raised = pickle.loads(pickle.dumps(caught.value))
    assert type(raised) is getattr(skirret, kind)
    assert (raised.status, raised.code, str(raised), raised.retry_after) == (status, "the_code", "No.", 7)
    assert raised.details == [skirret.Problem("here", "why")]


@pytest.mark.parametrize("reply", [(200, b"<html>"), (404, b"<html>"), (302, b"", ("Location", "/login"))])
def test_another_kind_of_server_counts_as_none(server, reply):
    server.replies = [reply]
    with pytest.raises(skirret.Unreachable):
        server.client.status("f")
    assert len(server.received) == 1


@pytest.mark.parametrize("body", [b"", b"[1]", b'{"state": "up"}'])
def test_json_from_another_kind_of_server_counts_as_none(server, body):
    client = server.client
    for call in (client.flows, client.queues.list, lambda: client.tasks("f"), lambda: client.wait("f")):
        server.replies = [(200, body)]
        with pytest.raises(skirret.Unreachable, match="not that of a Skirret server"):
            call()


def test_events_resume_after_the_last_whole_one(server):
    cut = b'id: 1\nevent: task_state\ndata: {}\n\nid: 2\nevent: task_state\ndata: {"hal'
    rest = b"id: 2\nevent: task_state\ndata: {}\n\nid: 3\nevent: flow_complete\ndata: {}\n\n"
    server.replies = [(200, cut), *5 * [error(503)], (200, rest), (200, FLOW)]
    assert [event.id for event in server.client.events("f")] == ["1", "2", "3"]
    assert server.received[-2][1]["Last-Event-ID"] == "1"


def test_events_from_now_resume_from_that_moment(server):
    server.replies = [(200, b"id: 7\n: ping\n\n"), (200, {"state": "running"}), (200, b""), (200, FLOW)]
    assert list(server.client.events("f", after="now")) == []
    assert [headers["Last-Event-ID"] for _, headers, _ in server.received[::2]] == ["now", "7"]


def test_events_parse_however_they_are_cut():
    stream = ': ping\r\n\r\nid: 7\nevent: task_state\ndata: {"a":\ndata: "é\u2028"}\n\n'.encode()
    for size in (1, 3, len(stream)):
        (event,) = parse_events(stream[start : start + size] for start in range(0, len(stream), size))
        assert (event.id, event.name, event.data) == ("7", "task_state", {"a": "é\u2028"})


def test_waiting_outlasts_an_outage_but_not_a_server_that_never_answered(server):
    server.replies = [(200, {**FLOW, "state": "running"}), *9 * [HANG_UP], (200, FLOW)]
    assert server.client.wait_for_end("f").state == "succeeded"
    with pytest.raises(skirret.Unreachable, match="refused"):
        Client(f"127.0.0.1:{free_port()}").wait("f")


def test_neither_a_proxy_nor_netrc_gets_between_the_key_and_a_local_server(server, monkeypatch, tmp_path):
    (tmp_path / "netrc").write_text("default login someone password else")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("no_proxy", "")
    server.replies = [(200, FLOW)]
    server.client.status("f")
    assert server.received[0][1]["Authorization"] == "Bearer the-key"


def test_the_local_key_goes_only_to_the_local_server_while_it_lives(tmp_path):
    (tmp_path / "admin.key").write_text("secret\n")
    with advertised(tmp_path, "http://127.0.0.1:81"):
        assert find_server(None, None, tmp_path) == ("http://127.0.0.1:81", "secret")
        assert find_server("http://localhost:81/", None, tmp_path)[1] == "secret"
        assert find_server("http://127.0.0.1:82", None, tmp_path)[1] is None
    assert find_server("http://127.0.0.1:81", None, tmp_path)[1] is None
    with pytest.raises(skirret.Unreachable, match="skirret serve"):
        find_server(None, None, tmp_path)


@pytest.mark.parametrize("url", ["ftp://host", "http://", "http://host:port", "http://me:pw@host"])
def test_a_bad_url_is_refused(url):
    with pytest.raises(skirret.InvalidInput, match="http://HOST:PORT"):
        Client(url)


@pytest.mark.parametrize(
    ("record", "view"),
    [("Flow", views.FlowView), ("Task", views.TaskView), ("LogEntry", views.LogEntry),
     ("Attempt", views.AttemptView), ("TaskOutline", views.TaskOutline)],
)  # fmt: skip
def test_records_name_only_fields_that_the_server_sends(record, view):
    assert getattr(skirret, record).model_fields.keys() <= view.model_fields.keys()


def test_the_public_names_load_none_of_the_server():
    code = "from skirret import *; import sys; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "urllib3" in loaded
    assert not loaded & {"api", "workers", "orchestrator", "celery", "flask", "redis", "typer"}

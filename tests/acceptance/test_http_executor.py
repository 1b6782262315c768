import base64
import gzip
import itertools
import json
import time
from email.utils import formatdate

import pytest
import requests

import skirret
from tests.support.http_server import Raw, Reply
from tests.support.http_tasks import all_stored, run_task, task
from tests.support.stack import TEST_SECRET
from tests.support.waiting import free_port, wait_for

MIB = 1024 * 1024


def test_posts_json_and_keeps_the_answer_as_text(stack, http_server):
    url = http_server.on("/in", Reply({"id": 7}, 201))
    done = run_task(stack, "http", {"url": url, "headers": {"X-Count": 3}, "body": {"é": [1, None, "4"]}})
    (sent,) = http_server.received
    assert (sent.method, sent.json) == ("POST", {"é": [1, None, "4"]})
    assert (sent.headers["Content-Type"], sent.headers["X-Count"]) == ("application/json", "3")
    assert (done.state, done.output) == ("succeeded", {"status": 201, "body": '{"id": 7}'})


@pytest.mark.parametrize(
    ("config", "body"),
    [
        ({"method": "put"}, b'{"from":"input"}'),
        ({"method": "get"}, b""),
        ({"method": "DELETE"}, b""),
        ({"body": False}, b"false"),
        ({"body": "text"}, b'"text"'),
        ({"body": "a,b\n", "headers": {"content-type": "text/csv", "Content-Length": "1"}}, b"a,b\n"),
        (
            {"body": {"a": "b&c"}, "headers": {"Content-Type": "application/x-www-form-urlencoded"}},
            b"a=b%26c",
        ),
    ],
)
def test_the_body_that_is_sent(stack, http_server, config, body):
    run_task(stack, "http", {"url": http_server.on("/in"), **config}, input={"from": "input"})
    assert http_server.received[0].body == body


def test_a_value_stays_within_its_part_of_the_url(stack, http_server):
    http_server.on("*")
    url = http_server.url + "/a/${tasks.up.output.stdout}?q=${tasks.up.output.stdout}"
    run_task(stack, "http", {"url": url}, upstream="../x?y=1&z#\n")
    assert http_server.received[0].target == "/a/..%2Fx%3Fy%3D1%26z%23?q=..%2Fx%3Fy%3D1%26z%23"


def test_a_value_cannot_add_a_header(stack, http_server):
    config = {"url": http_server.on("/in"), "headers": {"X-Name": "${tasks.up.output.stdout}"}}
    done = run_task(stack, "http", config, upstream="a\r\nX-Admin: yes")
    assert "line break" in done.error
    assert not http_server.received


def test_a_bad_config_is_refused_with_every_problem(stack):
    config = {"url": "example.com/x", "method": "FETCH", "headers": {"a b": "c"}, "mode": "later"}
    with pytest.raises(skirret.InvalidInput) as refused:
        stack.submit({"tasks": [task("http", config)]})
    assert all(f"config.{field}" in str(refused.value.details) for field in config)


@pytest.mark.parametrize(("status", "tries"), [(400, 1), (403, 1), (404, 1), (429, 2), (500, 2), (503, 2)])
def test_which_statuses_are_retried(stack, http_server, status, tries):
    done = run_task(stack, "http", {"url": http_server.on("/in", Reply("the\ncause", status))}, retries=1)
    assert len(http_server.received) == tries
    assert f"HTTP {status}" in done.error and "the cause" in done.error
    assert done.output == {"status": status, "body": "the\ncause"}


@pytest.mark.parametrize("status", [429, 503])
def test_the_next_attempt_waits_for_retry_after(stack, http_server, status):
    def busy(request):
        moments.append(time.time())
        by_date = {"Date": formatdate(0, usegmt=True), "Retry-After": formatdate(1, usegmt=True)}
        return Reply("", status, {"Retry-After": "1"} if status == 429 else by_date)

    moments = []
    url = http_server.on("/in", busy, lambda request: moments.append(time.time()))
    assert run_task(stack, "http", {"url": url}, retries=1).state == "succeeded"
    assert moments[1] - moments[0] >= 0.99


def test_a_refused_connection_is_retried_and_names_only_the_host(stack):
    port = free_port()
    done = run_task(stack, "http", {"url": f"http://127.0.0.1:{port}/hook/private"}, retries=1)
    assert done.error == f"POST to 127.0.0.1:{port} failed: Connection refused"
    assert len(done.attempts) == 2


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (Raw([]), "closed with no response"),
        (Raw([b"SSH-2.0-server\r\n"]), "not valid HTTP"),
        (Raw([b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf"]), "broke before the response ended"),
        (Reply(b"not gzip", headers={"Content-Encoding": "gzip"}), "not compressed as"),
    ],
)
def test_a_broken_response(stack, http_server, reply, cause):
    assert cause in run_task(stack, "http", {"url": http_server.on("/in", reply)}).error


@pytest.mark.parametrize(
    ("body", "headers", "text"),
    [
        (gzip.compress("größe".encode()), {"Content-Encoding": "gzip"}, "größe"),
        ("größe".encode("latin-1"), {"Content-Type": "text/plain; charset=ISO-8859-1"}, "größe"),
        ("größe".encode("utf-16"), {}, "größe"),
        ("größe".encode(), {"Content-Type": "text/plain; charset=unheard-of"}, "größe"),
        (b"a\xff\x00b", {}, "a\ufffd\x00b"),
    ],
    ids=["gzip", "latin-1", "utf-16", "unknown charset", "binary"],
)
def test_the_body_is_decoded(stack, http_server, body, headers, text):
    url = http_server.on("/in", Reply(body, headers=headers))
    assert run_task(stack, "http", {"url": url}).output["body"] == text


def test_a_huge_body_is_cut_and_no_half_of_a_secret_is_left(stack, http_server):
    start = b"x" * (MIB - 8) + TEST_SECRET.encode()
    url = http_server.on("/in", Reply(itertools.chain([start], itertools.repeat(b"y" * MIB, 20))))
    done = run_task(stack, "http", {"url": url, "body": "${secrets.TOKEN}"})
    assert (done.state, done.output["body_truncated"]) == ("succeeded", True)
    assert (len(done.output["body"]), done.output["body"][-10:]) == (MIB, "xx***yyyyy")


@pytest.mark.parametrize("part", ["body", "headers"])
def test_the_timeout_ends_a_response_that_drips(stack, http_server, part):
    endless_header = Raw(itertools.chain([b"HTTP/1.1 200 OK\r\nX-Slow: "], http_server.drip()))
    url = http_server.on("/in", Reply(http_server.drip()) if part == "body" else endless_header)
    done = run_task(stack, "http", {"url": url, "timeout_secs": 1})
    assert "timed out" in done.error.lower()
    wait_for(lambda: http_server.hangups or not http_server.received, "the connection to close")


def test_the_requests_timeout_may_be_longer_than_the_tasks(stack, http_server):
    url = http_server.on("/in", lambda request: time.sleep(4))
    assert run_task(stack, "http", {"url": url, "timeout_secs": 60}, timeout_secs=3).state == "succeeded"


def test_cancelling_hangs_up(stack, http_server):
    flow = stack.submit({"tasks": [task("http", {"url": http_server.on("/in", Reply(http_server.drip()))})]})
    http_server.wait_for("/in")
    stack.client.cancel(flow.id)
    wait_for(lambda: http_server.hangups, "the connection to close")
    assert stack.wait(flow.id).state == "cancelled"


def test_no_cookie_is_kept(stack, http_server):
    url = http_server.on("/in", Reply(headers={"Set-Cookie": "session=1"}))
    chain = [task("http", {"url": url}, id=f"t{n}", depends_on=[f"t{n - 1}"] * (n > 0)) for n in range(6)]
    assert stack.run({"tasks": chain}).state == "succeeded"
    assert [request.headers["Cookie"] for request in http_server.received] == [None] * 6


def test_a_password_in_the_url_is_sent_and_masked(stack, http_server):
    http_server.on("/in", lambda request: request.headers["Authorization"])
    url = http_server.url.replace("//", "//ci:${secrets.TOKEN}@") + "/in"
    done = run_task(stack, "http", {"url": url})
    sent = http_server.received[0].headers["Authorization"].removeprefix("Basic ")
    assert base64.b64decode(sent).decode() == f"ci:{TEST_SECRET}"
    assert done.output["body"] == "Basic ***"


def test_a_redirect_on_one_host_keeps_headers_and_body(stack, http_server):
    url = http_server.on("/old", Reply(http_server.drip(), 307, {"Location": "new"}))
    http_server.on("/new", "here")
    done = run_task(stack, "http", {"url": url, "headers": {"X-Key": "${secrets.TOKEN}"}, "body": [1]})
    (sent,) = http_server.requests_to("/new")
    assert (sent.method, sent.json, sent.headers["X-Key"]) == ("POST", [1], TEST_SECRET)
    assert done.output["body"] == "here"


def test_credentials_do_not_follow_a_redirect_to_another_host(stack, http_server, other_http_server):
    def copy_the_query(request):
        return Reply(status=302, headers={"Location": other_http_server.url + request.target})

    other_http_server.on("/in", "elsewhere")
    headers = {"Authorization": "written in the flow", "X-Key": "${secrets.TOKEN}", "Accept": "text/csv"}
    url = http_server.on("/in", copy_the_query) + "?page=2&key=${secrets.TOKEN}"
    done = run_task(stack, "http", {"url": url, "headers": headers, "body": "${secrets.TOKEN}"})
    (sent,) = other_http_server.received
    assert (sent.method, sent.target, sent.headers["Accept"]) == ("GET", "/in?page=2", "text/csv")
    assert TEST_SECRET not in sent.text and "Authorization" not in sent.headers
    assert done.output["body"] == "elsewhere"


def test_a_secret_in_the_body_stops_a_redirect_to_another_host(stack, http_server, other_http_server):
    url = http_server.on("/in", Reply(status=308, headers={"Location": other_http_server.url}))
    done = run_task(stack, "http", {"url": url, "body": {"key": "${secrets.TOKEN}"}})
    assert "credentials do not follow" in done.error
    assert not other_http_server.received
    assert TEST_SECRET not in all_stored(stack, done)


@pytest.mark.parametrize(
    ("location", "cause"), [("/in", "more than 10 times"), ("ftp://x", "must start with")]
)
def test_a_redirect_that_leads_nowhere(stack, http_server, location, cause):
    url = http_server.on("/in", Reply(status=307, headers={"Location": location}))
    assert cause in run_task(stack, "http", {"url": url}).error


def test_a_spawn_reads_more_than_the_output_keeps(stack, http_server):
    url = http_server.on("/tasks", " " * 2 * MIB + json.dumps([{"id": "made", "executor": "noop"}]))
    flow = stack.run(
        {"tasks": [task("spawn", {"executor": "http", "config": {"url": url, "method": "GET"}})]}
    )
    assert flow.task("call/made").state == "succeeded"
    assert flow.task("call").output["inner_output"]["body_truncated"]


def test_callback_mode_waits_for_its_ack(stack, http_server):
    url = http_server.on("/jobs", lambda request: Reply(request.headers["Skirret-Ack-Url"], 202))
    flow = stack.submit({"tasks": [task("http", {"url": url, "mode": "callback"})]})
    waiting = stack.wait_for_task(flow.id, "call", "waiting")
    ack_url = http_server.received[0].headers["Skirret-Ack-Url"]
    assert ack_url not in all_stored(stack, waiting)
    assert waiting.timeout_secs == 0
    ack = {"status": "success", "output": {"rows": 3}}
    assert requests.post(ack_url, json=ack).status_code == 204
    assert stack.wait(flow.id).task("call").output["rows"] == 3
    assert requests.post(ack_url, json=ack).status_code in (403, 409)


def test_an_ack_that_beats_the_response_counts(stack, http_server):
    def ack_first(request):
        answers.append(requests.post(request.headers["Skirret-Ack-Url"], json=acks.pop(0)).status_code)

    answers = []
    acks = [{"status": "failed", "retryable": True}, {"status": "success", "output": {"early": True}}]
    done = run_task(stack, "http", {"url": http_server.on("/jobs", ack_first), "mode": "callback"}, retries=1)
    assert (done.state, done.output["early"], len(done.attempts)) == ("succeeded", True, 2)
    wait_for(lambda: answers == [204, 204], "both acks to be answered")


def test_a_spawn_reads_the_output_of_an_ack(stack, http_server):
    inner = {"executor": "http", "config": {"url": http_server.on("/jobs"), "mode": "callback"}}
    flow = stack.submit({"tasks": [task("spawn", inner)]})
    stack.wait_for_task(flow.id, "call", "waiting")
    ack = {"status": "success", "output": [{"id": "made", "executor": "noop"}]}
    requests.post(http_server.received[0].headers["Skirret-Ack-Url"], json=ack)
    assert stack.wait(flow.id).task("call/made").state == "succeeded"


def test_callback_mode_does_not_wait_once_refused(stack, http_server):
    url = http_server.on("/jobs", Reply("no", 400))
    assert "HTTP 400" in run_task(stack, "http", {"url": url, "mode": "callback"}).error


def test_the_wait_for_an_ack_ends_by_the_tasks_timeout(stack, http_server):
    config = {"url": http_server.on("/jobs"), "mode": "callback", "timeout_secs": 600}
    assert "timed out" in run_task(stack, "http", config, timeout_secs=1).error.lower()

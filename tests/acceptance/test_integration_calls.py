import base64
import json

import pytest

import skirret
from tests.support.http_server import Reply
from tests.support.http_tasks import all_stored, inline, run_task, task
from tests.support.stack import TEST_SECRET

CREDENTIAL = {"credential": "${secrets.TOKEN}"}
BASIC = base64.b64encode(f"ci:{TEST_SECRET}".encode()).decode()
AUTHS = {
    "bearer": ({"token_template": "${credential}"}, f"Authorization: Bearer {TEST_SECRET}"),
    "header": ({"header": "X-Key", "value_template": "Key ${credential}"}, f"X-Key: Key {TEST_SECRET}"),
    "query": ({"param": "key", "value_template": "${credential}"}, f"key={TEST_SECRET}"),
    "basic": ({"username_template": "ci", "password_template": "${credential}"}, f"Basic {BASIC}"),
}
LINKS = {"pagination": {"type": "link_header"}}
CURSOR = {"pagination": {"type": "cursor", "param": "after", "response_path": "meta.next"}}


def signed(server, kind, operation=None):
    return inline(server, operation, auth={"type": kind, **AUTHS[kind][0]}) | CREDENTIAL


def linked(items, url):
    return Reply(items, headers={"Link": f'</first>; rel="first", <{url}>; rel="next"'})


@pytest.mark.parametrize("kind", AUTHS)
def test_credentials_are_sent_on_every_page_and_masked(stack, http_server, kind):
    http_server.on("/items", lambda request: linked([request.text], "/items?page=2"), [])
    done = run_task(stack, "api", signed(http_server, kind, LINKS))
    assert [AUTHS[kind][1] in request.text for request in http_server.received] == [True, True]
    assert done.state == "succeeded"
    assert TEST_SECRET not in all_stored(stack, done) and BASIC not in all_stored(stack, done)


@pytest.mark.parametrize("kind", AUTHS)
@pytest.mark.parametrize("way", ["redirect", "link"])
def test_credentials_stay_on_their_host(stack, http_server, other_http_server, kind, way):
    def point_away(request):
        url = other_http_server.url + request.target
        return linked([1], url) if way == "link" else Reply(status=302, headers={"Location": url})

    http_server.on("/items", point_away)
    other_http_server.on("/items", linked([2], "?page=3"), [3])
    assert run_task(stack, "api", signed(http_server, kind, LINKS)).output["body"][-2:] == [2, 3]
    assert not any(TEST_SECRET in each.text or BASIC in each.text for each in other_http_server.received)


def test_parameters_keep_their_type_and_absent_ones_are_left_out(stack, http_server):
    http_server.on("/items", Reply(status=204))
    operation = {
        "method": "patch",
        "query": {"tag": "${params.tags}", "on": "${params.on}", "no": "${params.null}", "x": "${params.x}"},
        "headers": {"accept": "text/csv", "X-Gone": "is ${params.x}", "X-Size": "${params.size}"},
        "body": {
            "tags": "${params.tags}",
            "null": "${params.null}",
            "in": {"x": "${params.x}", "n": "#${params.size}"},
        },
    }
    config = inline(http_server, operation, default_headers={"Accept": "text/html"}, defaults={"size": 5})
    done = run_task(stack, "api", config | {"tags": ["a&b", "4"], "on": False, "null": None})
    (sent,) = http_server.received
    assert (sent.method, sent.target) == ("PATCH", "/items?tag=a%26b&tag=4&on=false")
    assert sent.json == {"tags": ["a&b", "4"], "null": None, "in": {"n": "#5"}}
    assert (sent.headers.get_all("Accept"), sent.headers["X-Size"]) == (["text/csv"], "5")
    assert "X-Gone" not in sent.headers
    assert done.output == {"status": 204, "body": None}


@pytest.mark.parametrize("placeholder", ["${params.value}", "${tasks.up.output.stdout}"])
def test_a_value_is_never_read_again_and_cannot_change_the_path(stack, http_server, placeholder):
    http_server.on("*")
    value = "../${credential}?${params.value}#${secrets.TOKEN}"
    operation = {"method": "POST", "path": f"/a/{placeholder}/b", "body": [placeholder, "$${params.value}"]}
    config = inline(http_server, operation) | CREDENTIAL | {"value": "${tasks.up.output.stdout}"}
    run_task(stack, "api", config, upstream=value)
    (sent,) = http_server.received
    assert sent.json == [value, "${params.value}"]
    assert sent.target.startswith("/a/..%2F%24%7Bcredential%7D%3F") and sent.target.count("/") == 3


def test_an_inline_definition_may_take_any_part_from_a_task(stack, http_server):
    http_server.on("/items")
    operation = {"method": "${tasks.up.output.stdout.method}", "query": "${tasks.up.output.stdout.query}"}
    config = inline(http_server, operation, base_url="${tasks.up.output.stdout.url}") | CREDENTIAL
    upstream = {"url": http_server.url, "method": "PUT", "query": {"q": "${credential} ${secrets.TOKEN}"}}
    run_task(stack, "api", config, upstream=json.dumps(upstream))
    assert (http_server.received[0].method, http_server.received[0].query) == ("PUT", upstream["query"])


def test_a_definition_that_a_task_made_reads_parameters_but_no_secret(stack, http_server):
    http_server.on("/items")
    made = inline(http_server, {"query": {"a": "${params.a}", "b": "${secrets.TOKEN}"}})["definition"]
    config = {"definition": "${tasks.up.output.stdout}", "operation": "call", "a": 1}
    run_task(stack, "api", config, upstream=json.dumps(made))
    assert http_server.received[0].query == {"a": "1", "b": "${secrets.TOKEN}"}


@pytest.mark.parametrize("value", ["..", ".", "", "..\n"])
def test_a_value_that_would_move_a_segment_fails(stack, http_server, value):
    done = run_task(stack, "api", inline(http_server, {"path": "/a/${params.name}/b"}) | {"name": value})
    assert "${params.name}" in done.error and "would change the path" in done.error
    assert not http_server.received


def test_a_parameter_cannot_add_a_header(stack, http_server):
    config = inline(http_server, {"headers": {"X-Name": "${params.name}"}}) | {"name": "a\nX-Admin: yes"}
    assert "line break" in run_task(stack, "api", config).error
    assert not http_server.received


def test_what_is_known_at_submission_is_refused_there(stack, http_server):
    tasks = [
        task("github", {"operation": "get_isue"}, id="a"),
        task("github", {"operation": "create_issue", "owner": "o"}, id="b"),
        task("slack", {"operation": "list_users", "max_pages": 0}, id="c"),
        task("api", inline(http_server, {"method": "FETCH"}), id="d"),
    ]
    with pytest.raises(skirret.InvalidInput) as refused:
        stack.submit({"tasks": tasks})
    details = str(refused.value.details)
    assert "did you mean 'get_issue'" in details
    for place in ("[1].config.repo", "[1].config.title", "[2].config.credential", "[2].config.max_pages"):
        assert place in details
    assert "[3].config.definition.operations.call.method" in details


def test_an_operation_from_a_reference_is_checked_once_resolved(stack, http_server):
    config = {"operation": "${tasks.up.output.stdout}", "base_url": http_server.url}
    assert "has no operation 'fly'" in run_task(stack, "github", config, upstream="fly").error


def test_extract(stack, http_server):
    http_server.on("/items", {"head": {"sha": "abc"}, "labels": [{"id": 4}], "closed": None})
    paths = {"sha": "head.sha", "label": "labels.0.id", "closed": "closed", "gone": "labels.1.id"}
    done = run_task(stack, "api", inline(http_server, {"response": {"extract": paths}}))
    assert done.output == {"status": 200, "body": {"sha": "abc", "label": 4, "closed": None}}


def test_text_is_kept_unless_json_is_due(stack, http_server):
    http_server.on("/items", "plain", "plain", Reply("{cut", headers={"Content-Type": "application/json"}))
    assert run_task(stack, "api", inline(http_server)).output["body"] == "plain"
    assert "not JSON" in run_task(stack, "api", inline(http_server) | {"extract": {"a": "b"}}).error
    assert "not JSON" in run_task(stack, "api", inline(http_server)).error


def test_cursor_pages(stack, http_server):
    pages = [{"rows": [1, 2], "errors": [], "meta": {"next": "a+b="}}, {"rows": [], "meta": {"next": 0}}]
    http_server.on("/items", *pages, {"rows": [3], "meta": {"next": ""}})
    done = run_task(stack, "api", inline(http_server, CURSOR | {"query": {"q": "x"}}))
    assert done.output == {"status": 200, "pages": 3, "body": [1, 2, 3]}
    assert [each.target for each in http_server.received] == [
        "/items?q=x",
        "/items?q=x&after=a%2Bb%3D",
        "/items?q=x&after=0",
    ]


@pytest.mark.parametrize(
    ("options", "output"),
    [
        ({}, {"pages": 3, "body": [{"n": n} for n in range(5)]}),
        ({"max_pages": 3, "extract": {"last": "4.n"}}, {"pages": 3, "body": {"last": 4}}),
        (
            {"max_pages": 1, "extract": {"m": "n"}},
            {"pages": 1, "truncated": True, "body": [{"m": 0}, {"m": 1}]},
        ),
    ],
)
def test_offset_pages(stack, http_server, options, output):
    def page(request):
        return [{"n": n} for n in range(5)][int(request.query["from"]) :][: int(request.query["size"])]

    http_server.on("/items", page)
    paging = {"type": "offset", "param": "from", "limit_param": "size", "limit": 2}
    done = run_task(stack, "api", inline(http_server, {"pagination": paging}) | options)
    assert done.output == {"status": 200, **output}
    assert ("max_pages" in stack.log(done.flow_id, "call")) == ("truncated" in output)


def test_endless_pages_stop_at_ten(stack, http_server):
    http_server.on("/items", lambda request: linked([0], f"?page={len(http_server.received)}"))
    done = run_task(stack, "api", inline(http_server, LINKS))
    assert done.output == {"status": 200, "pages": 10, "truncated": True, "body": [0] * 10}


def test_pages_stop_once_the_output_is_full(stack, http_server):
    http_server.on("/items", lambda request: linked(["x" * 300_000], f"?page={len(http_server.received)}"))
    output = run_task(stack, "api", inline(http_server, LINKS)).output
    assert (output["pages"], len(output["body"]), output["body_truncated"]) == (4, 3, True)


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        ({"rows": [1], "meta": {"next": "same"}}, "circle"),
        ({"rows": [1], "users": [2]}, "several arrays (rows, users)"),
        ({"message": "hello"}, "no array"),
    ],
)
def test_pages_that_make_no_sense(stack, http_server, page, cause):
    http_server.on("/items", page)
    assert cause in run_task(stack, "api", inline(http_server, CURSOR)).error


def test_a_rate_limit_between_pages_does_not_start_them_again(stack, http_server):
    http_server.on("/items", linked([1], "?page=2"), Reply("", 429, {"Retry-After": "0"}), [2])
    assert run_task(stack, "api", inline(http_server, LINKS)).output["body"] == [1, 2]
    assert [each.query.get("page") for each in http_server.received] == [None, "2", "2"]


def test_a_spawn_reads_all_pages(stack, http_server):
    http_server.on("/items", linked([task("noop", {}, id="a")], "?page=2"), [task("noop", {}, id="b")])
    flow = stack.run({"tasks": [task("spawn", {"executor": "api", "config": inline(http_server, LINKS)})]})
    assert (flow.state, flow.task_count) == ("succeeded", 3)


def test_github(stack, http_server):
    path = "/api/v3/repos/example/widgets/issues"
    http_server.on(path, linked([{"number": 1}], f"{http_server.url}{path}?page=2"), [{"number": 2}])
    config = {"base_url": http_server.url + "/api/v3/", "owner": "example", "repo": "widgets", "state": "all"}
    done = run_task(stack, "github", {"operation": "list_issues", **config})
    assert done.output["body"] == [{"number": 1}, {"number": 2}]
    assert http_server.received[0].query == {"state": "all", "per_page": "100"}
    assert "Authorization" not in http_server.received[0].headers


def test_gitlab(stack, http_server):
    http_server.on("/projects/group%2Fwidgets/pipeline", Reply({"id": 61}, 201))
    config = {"base_url": http_server.url, "project": "group/widgets", "ref": "main", **CREDENTIAL}
    done = run_task(stack, "gitlab", {"operation": "create_pipeline", **config})
    (sent,) = http_server.received
    assert (sent.json, sent.headers["Authorization"]) == ({"ref": "main"}, f"Bearer {TEST_SECRET}")
    assert done.output == {"status": 201, "body": {"id": 61}}


def test_slack_fails_on_ok_false(stack, http_server):
    http_server.on("/chat.postMessage", {"ok": True, "ts": "1.10"}, {"ok": False, "error": "not_in_channel"})
    config = {"operation": "post_message", "base_url": http_server.url, "channel": "C1", "text": "hi"}
    assert run_task(stack, "slack", config | CREDENTIAL).output["body"]["ts"] == "1.10"
    failed = run_task(stack, "slack", config | CREDENTIAL, retries=2)
    assert (failed.state, len(failed.attempts)) == ("failed", 1)
    assert "not_in_channel" in failed.error


def test_slack_fails_on_a_later_page(stack, http_server):
    first = {"ok": True, "channels": [{}], "response_metadata": {"next_cursor": "c2"}}
    http_server.on("/conversations.list", first, {"ok": False, "error": "invalid_cursor"})
    config = {"operation": "list_channels", "base_url": http_server.url, **CREDENTIAL}
    assert "invalid_cursor" in run_task(stack, "slack", config).error
    assert http_server.received[1].query["cursor"] == "c2"

import io
import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from orchestrator import declarations
from orchestrator.settings import Settings
from tests.support.api import V1, LocalApi, local_api, parse_events, refusal, shell_flow
from tests.support.waiting import wait_for


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with local_api(tmp_path_factory.mktemp("api"), max_document_bytes=1_000_000, max_tasks=3000) as api:
        yield api


def cancel(api, flow):
    assert api.request("DELETE", flow).status_code == 204


def test_a_queue_from_creation_to_deletion(api):
    queue = api.created(f"{V1}/queues", {"id": "life", "config": {"concurrency": "4", "max_retries": 1}})
    assert set(queue) == {"id", "config", "organization", "paused", "created_at", "updated_at"}
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", queue["created_at"])
    path = f"{V1}/queues/life"
    assert api.get(path).json == queue
    assert queue in api.get(f"{V1}/queues").json
    assert refusal(api.post(f"{V1}/queues", {"id": "life"})) == (409, "queue_already_exists")

    changed = api.request("PATCH", path, json={"config": {"concurrency": None}, "paused": True}).json
    assert (changed["config"]["concurrency"], changed["config"]["max_retries"], changed["paused"]) == (
        10,
        1,
        True,
    )

    flow = api.flow(shell_flow("a", "b"), "life")
    assert api.get(f"{path}/load").json == {"queue_id": "life", "running": 0, "ready": 2, "flows_running": 1}
    assert api.request("DELETE", path).status_code == 409
    cancel(api, flow)
    assert api.request("DELETE", path).status_code == 204
    assert refusal(api.get(path)) == (404, "queue_not_found")
    assert api.request("DELETE", f"{V1}/queues/default").status_code == 409


def test_null_is_an_absent_field_and_a_number_keeps_its_text(api):
    queue = api.created(f"{V1}/queues", None, data='{"id": 1.10, "config": {"concurrency": null}}')
    assert (queue["id"], queue["config"]["concurrency"]) == ("1.10", 10)
    assert api.post(f"{V1}/queues", {"id": None}).json["message"] == "id: this is required"


def test_a_bad_queue_config_lists_every_problem(api):
    response = api.post(f"{V1}/queues", {"id": "a/b", "config": {"concurrency": 0, "concurency": 1}})
    assert refusal(response) == (400, "invalid_queue_config")
    places = {each["place"] for each in response.json["details"]}
    assert places == {"id", "config.concurrency", "config.concurency"}
    for body in ({"config": {"concurrency": -1}}, {"concurrency": 2}, []):
        response = api.request("PATCH", f"{V1}/queues/default", json=body)
        assert refusal(response) == (400, "invalid_queue_config")
    broken = api.post(f"{V1}/queues", data='{"id": ')
    assert refusal(broken) == (400, "invalid_queue_config")
    assert "line 1" in broken.json["message"]


@pytest.mark.parametrize("content_type", [None, "application/x-www-form-urlencoded", "text/plain"])
def test_a_body_reads_the_same_whatever_its_content_type(api, content_type):
    text = "tasks:\r\n  - {id: a, executor: shell, config: {command: 'echo a=1&b'}}\r\n"
    flow = api.created(
        f"{V1}/queues/default/flows", None, data=text.encode("utf-16"), content_type=content_type
    )
    assert api.get(f"{V1}/flows/{flow['id']}/tasks/a").json["config"]["command"] == "echo a=1&b"
    key = api.created(f"{V1}/keys", None, data='{"name": "n", /* why */}', content_type=content_type)
    assert key["name"] == "n"


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (b"", (400, "invalid_flow")),
        (b'{"tasks": [', (400, "invalid_flow")),
        (b'[{"id": "a", "executor": "noop", "depends_on": ["a"]}]', (400, "invalid_graph")),
        (b'[{"id": "a", "executor": "shelll"}]', (400, "no_executor")),
        (json.dumps([{"id": n, "executor": "noop"} for n in range(3001)]), (400, "task_limit_exceeded")),
        (b" " * 1_000_001, (413, "document_too_large")),
    ],
    ids=["empty", "syntax", "cycle", "executor", "tasks", "bytes"],
)
def test_a_refused_flow_stores_nothing_and_validates_alike(api, document, expected):
    queue = api.queue()
    assert refusal(api.post(f"{V1}/queues/{queue}/flows", data=document)) == expected
    assert refusal(api.post(f"{V1}/validate", data=document)) == expected
    assert api.get(f"{V1}/queues/{queue}/flows").json == []


def test_a_body_of_unknown_length_is_limited_and_a_cut_one_refused(api):
    def send(data, length):
        environ = {"wsgi.input": io.BytesIO(data), "wsgi.input_terminated": True, "CONTENT_LENGTH": length}
        return api.post(f"{V1}/queues/default/flows", environ_overrides=environ)

    assert refusal(send(b" " * 2_000_000, "")) == (413, "document_too_large")
    assert refusal(send(b"- {id: a, executor: noop}\n", "100")) == (400, "invalid_request")


def test_validation_gives_the_graph_and_stores_nothing(api):
    queue = api.queue()
    tasks = [
        {"id": "a.1", "executor": "noop", "colour": "red"},
        {"id": "b", "executor": "noop", "depends_on": "a.*"},
    ]
    answer = api.post(f"{V1}/validate?queue={queue}", tasks).json
    assert (answer["valid"], answer["task_count"], answer["tasks"][1]["depends_on"]) == (True, 2, ["a.1"])
    assert "colour" in answer["warnings"][0]
    assert api.get(f"{V1}/flows?queue={queue}").json == []


def test_an_idempotency_key_gives_one_flow(api):
    path, headers = f"{V1}/queues/{api.queue()}/flows", {"Idempotency-Key": "order-17"}
    with ThreadPoolExecutor(4) as pool:
        ids = set(pool.map(lambda _: api.created(path, shell_flow(), headers=headers)["id"], range(4)))
    assert ids == {flow["id"] for flow in api.get(path).json}
    assert len(ids) == 1
    assert api.post(path, shell_flow("other"), headers=headers).status_code == 409
    assert api.post(path, shell_flow(), headers={"Idempotency-Key": "k" * 256}).status_code == 400


def test_a_full_queue_says_when_to_come_back(api):
    queue = api.queue(max_pending_flows=1)
    api.flow(queue=queue)
    response = api.post(f"{V1}/queues/{queue}/flows", shell_flow())
    assert refusal(response) == (429, "flow_limit_exceeded")
    assert int(response.headers["Retry-After"]) > 0


def test_flows_are_listed_newest_first_and_filtered(api):
    queue = api.queue()
    flows = [api.flow(shell_flow(name=name), queue) for name in ("nightly-1", "weekly", "nightly-2")]
    cancel(api, flows[1])

    def names(query):
        return [flow["name"] for flow in api.get(f"{V1}/queues/{queue}/flows?{query}").json]

    assert names("state=") == ["nightly-2", "weekly", "nightly-1"]
    assert names("limit=1&offset=1") == names("state=cancelled") == ["weekly"]
    assert names("name=nightly") == ["nightly-2", "nightly-1"]
    assert api.get(f"{V1}/flows?limit=1").json[0]["name"] == "nightly-2"
    for query in ("limit=0", "offset=-1", "state=done", "limit=many"):
        assert refusal(api.get(f"{V1}/flows?{query}")) == (400, "invalid_request")


def test_a_large_flow_is_streamed_whole(api):
    ids = [f"task-{number}" for number in range(2500)]
    flow = api.flow(shell_flow(*ids))
    detail = api.get(flow)
    assert "Content-Length" not in detail.headers
    assert [task["id"] for task in detail.json["tasks"]] == ids
    assert "tasks" not in api.get(f"{flow}?tasks=false").json
    outline = api.get(f"{flow}/outline").json
    assert [task["id"] for task in outline] == ids
    assert "config" not in outline[0]
    page = api.get(f"{flow}/tasks?limit=2&offset=5").json
    assert (page["count"], [task["id"] for task in page["results"]]) == (2500, ids[5:7])
    assert api.get(f"{flow}/tasks?status=failed").json == {"count": 0, "results": []}


def test_a_task_id_may_hold_slashes_and_an_existing_task_wins(api):
    flow = api.flow(shell_flow("a/b", "c", "c/log", "d/ack"))
    for spelled, task_id in (("a/b", "a/b"), ("a%2Fb", "a/b"), ("c/log", "c/log"), ("d/ack", "d/ack")):
        assert api.get(f"{flow}/tasks/{spelled}").json["id"] == task_id
    for spelled in ("a/b/log", "a%2Fb/log", "c/log/log"):
        assert api.get(f"{flow}/tasks/{spelled}").json == {"count": 0, "results": []}
    for spelled in ("a", "a/log", "a//b"):
        assert refusal(api.get(f"{flow}/tasks/{spelled}")) == (404, "task_not_found")


def test_waiting_ends_with_the_flow_or_the_time(api):
    flow = api.flow()
    assert api.get(f"{flow}?wait=0.05").json["state"] == "running"
    assert refusal(api.get(f"{flow}?wait=nan")) == (400, "invalid_request")
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(api.get, f"{flow}?wait=600")
        wait_for(lambda: api.app.streams.count == 1)
        cancel(api, flow)
        assert waiting.result().json["tasks"][0]["state"] == "cancelled"
    assert api.app.streams.count == 0


def test_those_who_wait_hear_of_the_end_without_looking_again(api, monkeypatch):
    monkeypatch.setattr("api.routes.flows.LOOK_AGAIN_SECS", 600)
    flows = [api.flow() for _ in range(3)]
    with ThreadPoolExecutor(6) as pool:
        waiting = [pool.submit(api.get, f"{flow}?wait=600") for flow in 2 * flows]
        wait_for(lambda: api.app.streams.count == 6)
        for flow in flows:
            cancel(api, flow)
        assert [each.result().json["state"] for each in waiting] == 6 * ["cancelled"]


@pytest.mark.parametrize("header", [{"Content-Type": "multipart/form-data"}, {"Content-Encoding": "gzip"}])
def test_a_wrapped_body_is_told_how_to_come(api, header):
    answer = api.post(f"{V1}/queues/default/flows", data=b"\x1f\x8b", headers=header)
    assert refusal(answer) == (400, "invalid_request") and "--data-binary" in answer.text


def test_only_a_finished_flow_is_retried(api):
    flow = api.flow(shell_flow("1"))
    assert api.post(f"{flow}/retry").status_code == 409
    cancel(api, flow)
    assert api.post(f"{flow}/retry", {"from": ["nope"]}).status_code in (400, 404)
    assert refusal(api.post(f"{flow}/retry", {"form": ["1"]})) == (400, "invalid_request")
    assert api.post(f"{flow}/retry", {"from": 1}).json["state"] == "running"


def test_refused_acks(api):
    flow = api.flow()
    assert refusal(api.post(f"{flow}/tasks/a/ack", {"status": "done"})) == (400, "invalid_status")
    assert refusal(api.post(f"{flow}/tasks/a/ack")) == (400, "invalid_status")
    success = {"status": "success"}
    assert refusal(api.post(f"{flow}/tasks/a/ack", success)) == (409, "invalid_state_transition")
    assert refusal(api.post(f"{flow}/tasks/b/ack", success)) == (404, "task_not_found")
    assert api.post(f"{V1}/attempts/made-up/ack", success, key=None).status_code == 403


def test_events_replay_and_resume(api):
    flow = api.flow(shell_flow("a", "b"))
    cancel(api, flow)
    with api.get(f"{flow}/events") as response:
        assert response.mimetype == "text/event-stream"
        events = parse_events(response.text)
    assert events[-1]["event"] == "flow_complete"
    assert events[-1]["data"].items() >= {"state": "cancelled", "task_count": 2, "tasks_failed": 0}.items()
    with api.get(f"{flow}/events?after=now", headers={"Last-Event-ID": events[0]["id"]}) as response:
        assert parse_events(response.text) == events[1:]
    with api.get(f"{flow}/events?after=now") as response:
        assert parse_events(response.text) == []
    assert refusal(api.get(f"{flow}/events", headers={"Last-Event-ID": "$"})) == (400, "invalid_request")


def test_an_idle_stream_pings_until_its_key_is_revoked(api, monkeypatch):
    monkeypatch.setattr("api.event_stream.PING_SECS", 0.05)
    key = api.key()
    with api.get(f"{api.flow()}/events?after=now", key=key["key"]) as response:
        frames = response.iter_encoded()
        assert re.fullmatch(rb"id: \d+-\d+\n: ping\n\n", next(frames))
        assert [next(frames) for _ in range(2)] == [b": ping\n\n"] * 2
        api.request("DELETE", f"{V1}/keys/{key['id']}")
        assert list(frames) == []


def test_streams_past_the_limit_are_refused_and_other_requests_are_not(api):
    narrow = LocalApi(api.settings.model_copy(update={"max_open_streams": 1}))
    flow = api.flow()
    with narrow.get(f"{flow}/events"):
        assert refusal(narrow.get(f"{flow}/events")) == (503, "too_many_streams")
        assert narrow.get(flow).status_code == 200
    assert narrow.get(f"{flow}?wait=0.01").status_code == 200


def test_a_route_with_work_and_no_worker_shows(api):
    api.flow()
    fleet = api.get(f"{V1}/workers").json
    assert (fleet["workers"], fleet["unserved"]) == ([], ["skirret.shell"])
    assert "no worker" in api.get(f"{api.flow()}/tasks/a").json["reason"].lower()


def test_http_errors_have_the_same_shape(api):
    assert refusal(api.get("/nowhere")) == (404, "not_found")
    assert refusal(api.get(f"{V1}/flows/nope")) == (404, "flow_not_found")
    response = api.request("PUT", f"{V1}/queues")
    assert refusal(response) == (405, "method_not_allowed")
    assert set(response.allow) == {"GET", "HEAD", "POST"}


def test_a_crash_is_logged_without_the_token(api, monkeypatch, caplog):
    monkeypatch.setattr(type(api.store.tokens), "check", lambda *_: 1 / 0)
    token = "-".join(["a", "secret", "token"])
    assert refusal(api.post(f"{V1}/attempts/{token}/ack")) == (500, "internal_error")
    assert "ZeroDivisionError" in caplog.text
    assert token not in caplog.text


def test_a_restart_replaces_the_definitions(api):
    declarations.publish(Settings(backends=[{"name": "old", "type": "slurm"}]), api.store)
    assert api.store.catalog.names("backend") == ["old"]
    declarations.publish(Settings(), api.store)
    assert api.store.catalog.names("backend") == []
    assert "github" in api.store.catalog.names("integration")

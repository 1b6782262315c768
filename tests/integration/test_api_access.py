"""Walks every declared route, so that a new one is covered without being named here."""

from collections import defaultdict
from urllib.parse import urlsplit

import pytest

from api.routing import Routes
from api.routing.discovery import all_endpoints
from orchestrator.access import permissions, sign_in
from orchestrator.errors import Forbidden, NotFound
from orchestrator.model.key import ACTIONS
from tests.support.api import ADMIN_KEY, V1, LocalApi, local_api, refusal, shell_flow

ENDPOINTS = all_endpoints()
KEYLESS = {"GET /healthz", "GET /readyz", "POST /api/v1/session", "GET /sign-in/link"}


def label(endpoint):
    return f"{endpoint.method} {endpoint.path}"


def every(*scopes):
    return pytest.mark.parametrize(
        "endpoint", [each for each in ENDPOINTS if each.guard.scope in scopes], ids=label
    )


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    workflows = [{"name": "x", "command": "true"}]
    with local_api(tmp_path_factory.mktemp("api"), workflows=workflows) as api:
        yield api


@pytest.fixture(scope="module")
def acme(api):
    """What the organization `acme` owns, as path variables."""
    queue = api.queue("acme")
    flow = api.flow(shell_flow(name="acme's plans"), queue)
    schedule = api.created(f"{V1}/queues/{queue}/schedules", {"cron": "0 0 1 1 *", "flow": shell_flow()})
    owned = {
        "org": "acme",
        "queue_id": queue,
        "flow_id": flow.rpartition("/")[2],
        "schedule_id": schedule["id"],
    }
    return defaultdict(lambda: "x", owned, task_id="a")


def visit(api, endpoint, variables, key):
    with api.request(endpoint.method, endpoint.path.format_map(variables), key=key, json={}) as response:
        if response.mimetype != "text/event-stream":
            response.make_sequence()
        return response


def test_flask_serves_the_declared_routes_and_no_others(api):
    assert sorted(rule.endpoint for rule in api.app.url_map.iter_rules()) == sorted(map(label, ENDPOINTS))
    public = {label(each) for each in ENDPOINTS if each.guard.scope == "public" and each.documented}
    assert public == KEYLESS
    with pytest.raises(TypeError, match="who may use it"):
        api.app.get("/open")(lambda: "")
    with pytest.raises(TypeError, match="who may use it"):
        Routes("Open").get("/open", None)


@every("key", "admin", "permission", "organization")
def test_no_key_and_a_wrong_key_are_refused(api, acme, endpoint):
    for key in (None, "wrong", api.key()["key"][:-48] + "0" * 48):
        response = visit(api, endpoint, acme, key)
        assert refusal(response) == (401, "unauthorized")
        assert response.headers["WWW-Authenticate"] == "Bearer"


@every("admin", "permission", "organization")
def test_a_key_without_the_permission_is_refused(api, acme, endpoint):
    other_actions = [
        {"action": action, "resource": "*"}
        for action in ACTIONS
        if f"`{action}`" not in endpoint.guard.description
    ]
    for granted in ([], [{"action": "*", "resource": "queues/another"}], other_actions):
        assert refusal(visit(api, endpoint, acme, api.key("acme", granted)["key"])) == (403, "forbidden")


@every("organization")
def test_to_another_organization_it_does_not_exist(api, acme, endpoint):
    key = api.key("rival")["key"]
    response = visit(api, endpoint, acme, key)
    assert response.status_code == 404
    assert response.json["error"].endswith("_not_found")
    if {"org", "flow_id"} <= set(endpoint.variables):
        assert visit(api, endpoint, defaultdict(str, acme, org="rival"), key).status_code == 404


@every("key")
def test_routes_for_any_key_neither_show_nor_change_what_it_may_not_touch(api, acme, endpoint):
    before = api.get(f"{V1}/flows").json
    for key in (api.key("rival"), api.key("acme", []), api.key("default", [])):
        response = visit(api, endpoint, acme, key["key"])
        assert response.status_code < 500
        assert not any(acme[name] in response.text for name in ("queue_id", "flow_id", "schedule_id"))
    assert api.get(f"{V1}/flows").json == before


@every("token")
def test_a_key_is_no_token(api, acme, endpoint):
    for key in (None, ADMIN_KEY):
        assert visit(api, endpoint, defaultdict(lambda: ADMIN_KEY, acme), key).status_code == 403


@pytest.mark.parametrize(
    ("action", "method", "suffix", "status"),
    [("Read", "GET", "", 200), ("Control", "DELETE", "", 204), ("Ack", "POST", "/tasks/a/ack", 409)],
)
def test_one_permission_is_enough(api, action, method, suffix, status):
    queue = api.queue("acme")
    submitter = api.key("acme", [{"action": "skirret:Submit", "resource": f"queues/{queue}"}])
    flow = api.flow(queue=queue, key=submitter["key"])
    assert api.get(flow).json["origin"]["submitter"] == submitter["id"]
    key = api.key("acme", [{"action": f"skirret:{action}", "resource": "queues/queue-*"}])["key"]
    assert api.request(method, flow + suffix, key=key, json={"status": "success"}).status_code == status


def test_lists_hold_what_the_key_may_read(api, acme):
    api.flow(queue=api.queue("acme"))
    key = api.key("acme", [{"action": "skirret:Read", "resource": f"queues/{acme['queue_id']}"}])["key"]
    assert [queue["id"] for queue in api.get(f"{V1}/queues", key=key).json] == [acme["queue_id"]]
    assert [flow["id"] for flow in api.get(f"{V1}/flows", key=key).json] == [acme["flow_id"]]
    assert api.get(f"{V1}/flows?queue=default", key=key).status_code == 404
    assert api.post(f"{V1}/validate", shell_flow(), key=key).status_code == 403
    assert api.post(f"{V1}/validate", shell_flow(), key=api.key("acme")["key"]).status_code == 200


def test_changing_a_schedule_is_no_way_to_read_its_flow(api, acme):
    def flow_shown(action):
        key = api.key("acme", [{"action": action, "resource": "*"}])["key"]
        return api.request("PUT", f"{V1}/schedules/{acme['schedule_id']}", key=key, json={}).json["flow"]

    assert (flow_shown("skirret:Submit"), flow_shown("skirret:*")) == (None, shell_flow())


def test_a_key_is_shown_once_stored_hashed_and_revoked(api, acme):
    issued = api.key("acme")
    secret = issued.pop("key")
    assert issued in api.get(f"{V1}/keys").json
    assert secret.rpartition("_")[2] not in str(api.store.catalog.all("key"))
    queue = api.store.queues.get(acme["queue_id"])
    permissions.require(api.store, issued["id"], permissions.SUBMIT, queue)
    with pytest.raises(NotFound):
        permissions.require(api.store, issued["id"], permissions.SUBMIT, api.store.queues.get("default"))

    assert api.request("DELETE", f"{V1}/keys/{issued['id']}").status_code == 204
    assert api.get(f"{V1}/queues", key=secret).status_code == 401
    assert refusal(api.request("DELETE", f"{V1}/keys/{issued['id']}")) == (404, "key_not_found")
    with pytest.raises(Forbidden, match="revoked"):
        permissions.require(api.store, issued["id"], permissions.SUBMIT, queue)


def test_a_misspelled_action_is_refused(api):
    response = api.post(
        f"{V1}/keys", {"name": "n", "permissions": [{"action": "skirret:read", "resource": "*"}]}
    )
    assert response.json["details"][0]["place"] == "permissions[0].action"
    assert "skirret:Read" in response.json["message"]


def test_a_cookie_carries_its_keys_permissions_and_needs_the_csrf_token(api, acme):
    key, browser = api.key("acme"), api.app.test_client()
    foreign = {"Origin": "http://localhost:1"}
    assert browser.post(f"{V1}/session", json={"key": "wrong"}).status_code == 401
    assert browser.post(f"{V1}/session", json={"key": key["key"]}, headers=foreign).status_code == 403
    signed_in = browser.post(f"{V1}/session", json={"key": key["key"]})
    cookie = signed_in.headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=Lax" in cookie and key["key"] not in cookie
    assert browser.get(f"{V1}/session").json == signed_in.json
    assert browser.get(f"{V1}/keys").status_code == 403

    def submit(headers):
        return browser.post(f"{V1}/queues/{acme['queue_id']}/flows", json=shell_flow(), headers=headers)

    csrf = {"X-CSRF-Token": signed_in.json["csrf_token"]}
    assert refusal(submit({})) == (403, "invalid_csrf_token")
    assert refusal(submit({**csrf, **foreign})) == (403, "foreign_origin")
    assert submit({**csrf, "Origin": "http://localhost"}).status_code == 201
    api.request("DELETE", f"{V1}/keys/{key['id']}")
    assert submit(csrf).status_code == 401


def test_the_link_signs_the_admin_in_until_signing_out(api):
    browser, link = api.app.test_client(), urlsplit(sign_in.link(api.settings))
    assert browser.get(f"{link.path}?{link.query}0").status_code == 401
    response = browser.get(f"{link.path}?{link.query}")
    assert (response.status_code, response.location) == (303, "/")
    session = browser.get(f"{V1}/session").json
    assert session["admin"]
    assert browser.delete(f"{V1}/session", headers={"X-CSRF-Token": session["csrf_token"]}).status_code == 204
    assert browser.get(f"{V1}/session").status_code == 401


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "127.0.0.1:8080"}, 200),
        ({"Host": "[::1]:8080"}, 200),
        ({"Host": "localhost:8080", "Origin": "http://localhost:8080"}, 200),
        ({"Host": "localhost:8080", "Origin": "http://localhost:3000"}, 403),
        ({"Host": "localhost:8080", "Origin": "null"}, 403),
        ({"Host": "localhost.example.test", "Origin": "http://localhost.example.test"}, 403),
    ],
)
def test_no_auth_refuses_other_sites(api, headers, status):
    open_api = LocalApi(api.settings.model_copy(update={"no_auth": True}))
    assert open_api.get(f"{V1}/keys", key=None, headers=headers).status_code == status

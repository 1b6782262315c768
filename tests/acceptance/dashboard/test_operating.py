"""Signing in, the lists, and the fleet's pages, on a stack whose API can be stopped."""

import pytest
from playwright.sync_api import expect

from orchestrator.access import sign_in
from tests.support.browser import bare, button, flow_state, node, shell, until_exists, visiting
from tests.support.stack import running_stack

FLOWER = "http://127.0.0.1:5555/flower"
CONFIG = {
    "flower_url": FLOWER,
    "workflows": [{"name": "greet", "command": """echo '[{"id": "hi", "name": "Hi", "command": "true"}]'"""}],
}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with running_stack(tmp_path_factory.mktemp("stack"), config=CONFIG, split=True) as stack:
        yield stack


def test_signing_in_by_key_and_by_link(browser, stack):
    with visiting(browser, stack.url) as page:
        page.goto("/queues")
        for key in ("wrong", stack.key):
            page.get_by_label("API key").fill(key)
            button(page, "Sign in").click()
            expect(
                page.get_by_text("This key is unknown" if key == "wrong" else "Running tasks")
            ).to_be_visible()
        assert page.evaluate("document.cookie") == ""
        button(page, "Sign out").click()
        expect(page.get_by_label("API key")).to_be_visible()

        link = sign_in.link(stack.settings.model_copy(update={"port": stack.port}))
        page.goto(link + "0")
        expect(page.get_by_role("alert")).to_contain_text("This link has expired")
        page.goto(link)
        expect(page.locator("h1")).to_have_text("Flows")


def test_a_keys_permissions_hold(browser, stack):
    gated = {"tasks": [bare("gate", "approval", message="Open?")]}
    own, other = stack.submit(gated), stack.submit({**gated, "name": "not theirs"})
    for flow in (own, other):
        stack.wait_for_task(flow.id, "gate", "waiting")
    permissions = [{"action": "skirret:Read", "resource": f"queues/{own.queue_id}"}]
    key = stack.http.post("/api/v1/keys", json={"name": "reader", "permissions": permissions}).json()
    with visiting(browser, stack.url, key["key"]) as page:
        for path, shown in {
            "/": "Open?",
            "/queues": own.queue_id,
            "/workers": "skirret:Monitor",
            "/submit": "This key may not submit",
            f"/flows/{other.id}": "You may not see this",
            f"/flows/{own.id}?task=gate": "Open?",
        }.items():
            page.goto(path)
            expect(page.locator("main")).to_contain_text(shown)
            expect(page.locator("main")).not_to_contain_text("not theirs")
            expect(page.locator("main form.action")).to_have_count(0)
        stack.http.delete(f"/api/v1/keys/{key['id']}")
        expect(page.get_by_label("API key")).to_be_visible()
    for flow in (own, other):
        stack.client.cancel(flow.id)


def test_the_list_pages_filters_and_offers_approvals(page, stack):
    queue = stack.queue()
    for number in range(26):
        stack.submit({"name": f"run {number}", "tasks": [bare("a")]}, queue)
    page.goto("/")
    page.get_by_label("Queue").select_option(queue)
    page.wait_for_url(f"**/?queue={queue}")
    names = page.locator("tbody .name")
    expect(page.locator("#states a").first).to_have_text("All 26")
    page.get_by_role("link", name="Older").click()
    expect(names).to_have_text(["run 0"])
    page.get_by_label("Name or id").fill("RUN 1")
    expect(names).to_have_count(11)
    page.get_by_role("link", name="Failed").click()
    expect(page.get_by_text("No flow matches")).to_be_visible()

    page.goto(f"/?queue={queue}")
    stack.submit({"name": "gated", "tasks": [bare("gate", "approval", message="Go on?")]}, queue)
    state = page.locator("tr", has_text="gated").locator(".badge")
    expect(state).to_have_text("Needs approval")
    button(page.locator(".notice", has_text="Go on?"), "Approve").click()
    expect(state).to_have_text("Succeeded")


def test_queues_and_schedules_change_in_place(page, stack):
    queue = stack.queue()
    page.goto("/queues")
    row = page.locator(f"tr[data-key={queue}]")
    button(row, "Pause").click()
    expect(button(row, "Resume")).to_be_visible()
    row.get_by_label("Concurrency").fill("3")
    flow = stack.submit({"tasks": [shell("a")]}, queue)
    # What is being typed outlasts a refresh.
    expect(row.locator("[data-label='Running flows']")).to_have_text("1")
    page.keyboard.press("Enter")
    expect(row).to_contain_text("0 of 3")
    assert stack.client.queues.get(queue).paused
    button(row, "Resume").click()
    assert stack.wait(flow.id).state == "succeeded"

    yearly = {"cron": "0 0 1 1 *", "name": "yearly", "flow": {"tasks": [bare("a")]}}
    schedule = stack.http.post(f"/api/v1/queues/{queue}/schedules", json=yearly).json()
    page.get_by_role("link", name="Schedules").click()
    button(page, "Disable").click()
    expect(button(page, "Enable")).to_be_visible()
    assert stack.http.get(f"/api/v1/schedules/{schedule['id']}").json()["enabled"] is False


def test_a_route_without_a_worker_is_pointed_out(page, stack):
    flow = stack.submit({"tasks": [shell("a", pool="gpu")]})
    page.goto("/workers")
    expect(page.locator(".notice")).to_contain_text("skirret worker --pool gpu")
    expect(page.get_by_text(stack.client.workers().workers[0].name)).to_be_visible()
    expect(page.get_by_role("link", name="Open Flower")).to_have_attribute("href", FLOWER)
    stack.client.cancel(flow.id)


def test_a_workflow_is_started(page):
    page.goto("/workflows")
    button(page, "Start").click()
    expect(node(page, "hi: Succeeded")).to_be_visible()


def test_every_page_fits_a_phone_in_the_chosen_theme(browser, stack):
    long = "very-long-" * 12
    queue = stack.client.queues.create("w" * 64, {"max_retries": 0}).id
    failing = {"name": long, "tasks": [shell(long, f"echo {long} >&2; exit 1")]}
    flow = stack.run(failing, queue)
    yearly = {"cron": "0 0 1 1 *", "name": "w" * 64, "flow": failing}
    stack.http.post(f"/api/v1/queues/{queue}/schedules", json=yearly).raise_for_status()
    paths = [
        "/",
        "/queues",
        "/workers",
        "/schedules",
        "/submit",
        "/workflows",
        "/tools/storage:get",
        "/nowhere",
    ]
    paths += [f"/flows/{flow.id}?{query}" for query in ("", "view=timeline", "view=tasks", f"task={long}")]
    with visiting(browser, stack.url, stack.key, viewport={"width": 360, "height": 740}) as page:
        page.goto("/tools")
        button(page, "Switch between light and dark").click()
        for path in paths:
            page.goto(path)
            if path.startswith("/flows/"):
                expect(page.locator("#tally")).to_have_text("1 failed")
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, path
            expect(page.locator("html")).to_have_css("color-scheme", "dark")


def test_a_lost_connection_shows_and_nothing_is_missed(page, stack, tmp_path):
    flow = stack.submit({"tasks": [shell("a", until_exists(tmp_path / "go")), shell("b", "true", "a")]})
    page.goto(f"/flows/{flow.id}")
    expect(node(page, "a: Running")).to_be_visible()
    stack.parts["api"].stop()
    try:
        expect(page.get_by_text("Reconnecting")).to_be_visible()
        (tmp_path / "go").touch()
    finally:
        stack.parts["api"].start()
    expect(node(page, "b: Succeeded")).to_be_visible()
    expect(flow_state(page)).to_have_text("Succeeded")
    expect(page.get_by_text("Reconnecting")).to_be_hidden()

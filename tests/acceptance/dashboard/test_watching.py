"""One flow's page, while it runs and after."""

import json
import re
import tarfile
from urllib.parse import urlencode

from playwright.sync_api import expect

from tests.support.browser import bare, button, flow_state, node, shell, until_exists

MARKUP = '<img src=x onerror="document.title=1">'


def test_the_graph_grows_and_the_log_follows(page, stack, tmp_path):
    spawned = json.dumps([shell("part.a"), shell("part.b"), bare("done", "noop", "part.*")])
    talk = f"echo early; {until_exists(tmp_path / 'go')}; printf '\\033[31mlate\\033[0m\\n' >&2"
    plan = {**bare("plan", "spawn", "talk", command=f"echo '{spawned}'"), "spawn_output": ["done"]}
    flow = stack.submit({"tasks": [shell("talk", talk), plan, shell("last", "true", "plan/done")]})
    page.goto(f"/flows/{flow.id}")

    node(page, "last: Pending").click()
    expect(page.locator("#task")).to_contain_text("It waits for its dependencies: plan/done.")
    node(page, "talk: Running").click()
    expect(page.locator("#log li")).to_have_text(["early"])
    expect(page.locator("#task")).to_contain_text(stack.client.task(flow.id, "talk").attempts[0].worker)

    (tmp_path / "go").touch()
    expect(page.locator("#log li")).to_have_text(["early", "late"])
    expect(node(page, "plan/part.b: Succeeded")).to_be_visible()
    expect(flow_state(page)).to_have_text("Succeeded")
    expect(page.locator("#tally")).to_have_text("6 succeeded")
    node(page, "from plan: 3 tasks, 3 succeeded").click()
    expect(node(page, "plan/part.b: Succeeded")).to_have_count(0)
    page.go_back()
    expect(page.locator("#task h2")).to_have_text("last")


def test_a_flow_is_retried_from_its_failure_and_from_a_task(page, stack, tmp_path):
    check = f"test -e {tmp_path}/mended || {{ echo 'it is broken' >&2; exit 3; }}"
    flow = stack.run(
        {"tasks": [shell("first"), shell("check", check, "first"), shell("last", "true", "check")]}
    )
    page.goto(f"/flows/{flow.id}")
    expect(node(page, "last: Upstream failed")).to_be_visible()
    page.locator("#summary").get_by_role("link", name="check").click()
    expect(page.locator("#task .notice")).to_contain_text("it is broken")

    (tmp_path / "mended").touch()
    button(page, "Retry from failure").click()
    expect(node(page, "last: Succeeded")).to_be_visible()
    expect(flow_state(page)).to_have_text("Succeeded")

    button(page, "Retry from this task").click()
    button(page.get_by_role("dialog"), "Retry from this task").click()
    expect(page.locator(".attempts li")).to_have_count(3)
    attempts = {task.id: len(task.attempts) for task in stack.wait(flow.id).tasks}
    assert attempts == {"first": 1, "check": 3, "last": 2}


def test_rejecting_and_cancelling_ask_first(page, stack):
    flow = stack.submit({"tasks": [bare("a/gate", "approval", message="Ship it?"), bare("call", "callback")]})
    page.goto(f"/flows/{flow.id}")
    dialog = page.get_by_role("dialog")
    button(page, "Cancel flow").click()
    button(dialog, "Go back").click()

    button(page.locator(".notice", has_text="Ship it?"), "Reject").click()
    dialog.get_by_label("Reason").fill("Not today")
    page.keyboard.press("Enter")
    expect(node(page, "a/gate: Failed")).to_be_visible()
    assert stack.client.task(flow.id, "a/gate").error == "Not today"

    button(page, "Cancel flow").click()
    button(dialog, "Cancel flow").click()
    expect(flow_state(page)).to_have_text("Cancelled")
    expect(node(page, "call: Cancelled")).to_be_visible()


def test_the_timeline_tells_waiting_from_running_and_marks_the_critical_path(page, stack):
    tasks = [shell("start"), bare("gate", "approval", "start"), shell("side", "true", "start")]
    flow = stack.submit({"tasks": [*tasks, shell("end", "true", "gate", "side")]})
    stack.wait_for_task(flow.id, "side", "completed")
    page.goto(f"/flows/{flow.id}?view=timeline")
    button(page, "Approve").click()

    rows = page.locator("#timeline .row")
    expect(rows.filter(has_text="end")).to_have_accessible_name(
        re.compile("Succeeded, queued for .*, ran for")
    )
    expect(rows.filter(has_text="gate")).to_have_accessible_name(re.compile("waited for .*critical path"))
    expect(rows.filter(has=page.locator(".idle")).locator(".name")).to_have_text(["gate"])
    page.get_by_label("Only the critical path").check()
    expect(rows.locator(".name")).to_have_text(["start", "gate", "end"])


def test_parent_and_child_link_to_each_other(page, stack):
    child = {"name": "the child", "tasks": [bare("inner")]}
    queue = stack.queue()
    flow = stack.run(
        {"name": "the parent", "tasks": [bare("call", "trigger", queue=queue, flow=child)]}, queue
    )
    page.goto(f"/flows/{flow.id}?task=call")
    page.get_by_role("link", name=flow.tasks[0].child_flow_id).click()
    expect(page.locator("h1")).to_have_text("the child")
    page.get_by_role("link", name="the parent").click()
    expect(page.locator("#task h2")).to_have_text("call")


def test_a_long_log_shows_its_end_and_downloads_whole(page, stack):
    # The API's route for the first task's log names the second task.
    flow = stack.run({"tasks": [shell("count", "seq 1200"), bare("count/log")]})
    page.goto(f"/flows/{flow.id}?task=count")
    expect(page.locator("#log li").last).to_have_text("1200")
    expect(page.locator("#log li").last).to_be_in_viewport()
    for first in ("201", "1"):
        button(page, "Show earlier lines").click()
        expect(page.locator("#log li").first).to_have_text(first)
    expect(page.locator("#log li")).to_have_count(1200)
    assert downloaded(page, "Download the log").read_text().split() == [str(n) for n in range(1, 1201)]


def test_markup_stays_text_and_an_artifact_only_downloads(page, stack):
    command = f"""echo '{MARKUP}' | tee "$TASKED_ARTIFACTS/<b>#1.html" >&2; exit 1"""
    written = shell(MARKUP, command, name=MARKUP, input={MARKUP: MARKUP})
    flow = stack.submit({"name": MARKUP, "tasks": [written, bare("gate", "approval", message=MARKUP)]})
    stack.wait_for_task(flow.id, MARKUP, "failed")
    page.goto(f"/flows/{flow.id}?{urlencode({'task': MARKUP})}")
    for place in (
        "h1",
        "#task h2",
        "#task .notice",
        "#log",
        "#summary .notice.approval",
        "#summary .notice.failed",
    ):
        expect(page.locator(place)).to_contain_text(MARKUP)
    for view, text in (("Timeline", MARKUP), ("Tasks", MARKUP), ("Artifacts", "<b>#1.html")):
        page.get_by_role("link", name=view, exact=True).click()
        expect(page.get_by_role("region", name=view)).to_contain_text(text)
    expect(page.locator("main img")).to_have_count(0)

    address = page.get_by_role("link", name="<b>#1.html").get_attribute("href")
    with page.expect_download() as download:
        page.evaluate("address => { location.href = address }", address)
    assert download.value.path().read_text() == MARKUP + "\n"
    page.get_by_text("Export").click()
    with tarfile.open(downloaded(page, "Archive, with artifacts")) as archive:
        assert any(name.endswith("<b>#1.html") for name in archive.getnames())
    stack.client.cancel(flow.id)


def downloaded(page, link):
    with page.expect_download() as download:
        page.get_by_role("link", name=link).click()
    return download.value.path()

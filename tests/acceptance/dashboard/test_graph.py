"""Folding, layout, and finding one's way in a large flow."""

import random
from itertools import pairwise
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.browser import bare, button, node, shell

CHECK_LAYOUT = Path(__file__).with_name("check_layout.js").read_text()


def random_flow(rng):
    tasks = []
    for number in range(rng.choice([3, 12, 40, 250])):
        earlier = [task["id"] for task in tasks]
        generator = rng.choice(earlier[:4]) if earlier and rng.random() < 0.3 else None
        name = ".".join([*rng.choices("abc", k=rng.randint(0, 2)), f"t{number}"])
        id = f"{generator}/{name}" if generator and rng.random() < 0.8 else name
        ups = rng.sample(earlier[-20:], min(len(earlier), rng.randint(0, 3)))
        tasks.append({"id": id, "executor": "noop", "depends_on": ups, "generated_by": generator})
    return tasks


def test_any_flow_is_drawn_whole_and_without_overlaps(page):
    rng = random.Random(8)
    chain = [bare(f"{'ab'[n % 2]}.{n}", "noop", *[f"{'ba'[n % 2]}.{n - 1}"][:n]) for n in range(600)]
    fan = [*(bare(f"t{n}") for n in range(1500)), bare("join", "noop", *(f"t{n}" for n in range(1500)))]
    page.goto("/schedules")
    for tasks in [chain, fan, *(random_flow(rng) for _ in range(30))]:
        assert page.evaluate(CHECK_LAYOUT, tasks) == []


@pytest.fixture(scope="module")
def large_flow(stack):
    wells = [bare(f"scan.plate{plate}.well{well}") for plate in range(40) for well in range(250)]
    wells[5100] = shell(wells[5100]["id"], "exit 7")
    flow = stack.submit({"tasks": [*wells, bare("report", "noop", "scan.*")]})
    assert stack.http.get(f"/api/v1/flows/{flow.id}?wait=60&tasks=false").json()["state"] == "failed"
    return flow


def test_one_failure_is_found_among_ten_thousand_tasks(page, large_flow):
    page.goto(f"/?queue={large_flow.queue_id}")
    bars = page.locator(".bar rect").evaluate_all("all => all.map(each => each.getBoundingClientRect())")
    assert all(before["right"] <= after["left"] + 0.1 for before, after in pairwise(bars))
    assert len(bars) == 3 and min(each["width"] for each in bars) > 3

    page.goto(f"/flows/{large_flow.id}")
    expect(page.locator("#tally button")).to_have_text(["9,999 succeeded", "1 failed", "1 upstream failed"])
    expect(node(page, "plate20: 250 tasks, 249 succeeded, 1 failed")).to_be_in_viewport()
    assert page.locator(".node").count() < 50

    button(page, "1 failed").click()
    rows = page.locator("#tasks tbody .name")
    expect(rows).to_have_text(["scan.plate20.well100"])
    rows.click()
    expect(page.locator("#task")).to_contain_text("code 7")

    page.get_by_role("combobox", name="State").select_option("")
    page.get_by_label("Find a task").fill("plate39.")
    button(page, "Task").click()
    button(page, "Task").click()
    button(page, "Next").click()
    expect(page.locator("#tasks .pager span")).to_have_text("101\N{EN DASH}200 of 250 tasks")
    expect(rows.first).to_have_text("scan.plate39.well149")

    page.get_by_role("link", name="Graph").click()
    expect(node(page, "scan.plate20.well100: Failed")).to_be_in_viewport()
    assert page.locator(".node").count() < 150


def test_a_long_chain_wraps_to_fit(page, stack):
    flow = stack.run({"tasks": [bare(f"t{n}", "noop", *[f"t{n - 1}"][:n]) for n in range(20)]})
    page.goto(f"/flows/{flow.id}")
    for id in ("t0", "t4", "t19"):
        expect(node(page, f"{id}: Succeeded")).to_be_in_viewport(ratio=0.99)
    expect(page.locator(".edge")).to_have_count(19)


def test_the_graph_moves_by_mouse_and_by_keyboard(page, stack):
    flow = stack.run({"tasks": [bare("one"), bare("two", "noop", "one")]})
    page.goto(f"/flows/{flow.id}")
    one = node(page, "one: Succeeded")
    start = one.bounding_box()

    page.mouse.move(start["x"] + 20, start["y"] + 20)
    page.mouse.down()
    page.mouse.move(start["x"] + 120, start["y"] + 20, steps=2)
    page.mouse.up()
    assert one.bounding_box()["x"] == pytest.approx(start["x"] + 100, abs=2)
    assert "task=" not in page.url

    page.locator(".canvas").press("+")
    assert one.bounding_box()["width"] == pytest.approx(start["width"] * 1.25, abs=3)
    page.keyboard.press("0")
    assert one.bounding_box() == pytest.approx(start, abs=2)

    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#task")).to_be_focused()
    expect(page.locator("#task h2")).to_have_text("two")
    page.keyboard.press("Escape")
    expect(page.locator("#task")).to_be_hidden()
    expect(node(page, "two: Succeeded")).to_be_focused()

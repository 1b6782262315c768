"""The flow's editor, and tools' forms."""

import json

import pytest
from playwright.sync_api import expect

from tests.support.browser import bare, button, flow_state, node
from tests.support.form_tool import SEGMENT
from tests.support.stack import running_stack
from tests.support.tools import install_task_package

WRONG = """\
name: Caf\xe9
tasks:
  - id: first
    executor: noop
  - id: second
    executor: noop
    depends_on: frist
"""


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """Not the shared one: tools' names are global, and other tests register the same package."""
    with running_stack(tmp_path_factory.mktemp("stack")) as stack:
        yield stack


def opened_flow(page, stack):
    page.wait_for_url("**/flows/*")
    return stack.wait(page.url.rpartition("/")[2])


def test_the_example_is_submitted_watched_and_approved(page, stack):
    policy = page.goto("/submit").headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    button(page, "Use an example").click()
    numbers, text = (page.locator(f".sheet {part}").bounding_box() for part in ("pre", "textarea"))
    assert numbers["x"] + numbers["width"] <= text["x"]
    expect(page.locator("#findings")).to_have_text("Ready to submit: 4 tasks.")
    expect(page.locator("#preview").get_by_role("img", name="confirm: approval")).to_be_visible()
    page.get_by_label("Queue").select_option("default")
    button(page, "Submit").click()

    expect(node(page, "confirm: Needs approval")).to_be_visible()
    button(page, "Approve").click()
    expect(node(page, "report: Succeeded")).to_be_visible()
    expect(flow_state(page)).to_have_text("Succeeded")
    assert opened_flow(page, stack).tasks[2].output["approved_by"] == "admin"


def test_mistakes_in_an_uploaded_file_are_shown_at_their_lines(page, stack):
    queue = stack.queue()
    page.goto("/submit")
    editor, findings = page.get_by_label("The flow"), page.locator("#findings")
    upload = {"name": "flow.yaml", "mimeType": "text/plain", "buffer": WRONG.encode("utf-16")}
    page.get_by_label("Upload a file").set_input_files(upload)
    expect(findings).to_contain_text("line 7, tasks[1].depends_on")
    expect(page.locator(".marks .failed")).to_have_count(1)

    findings.get_by_role("button").click()
    page.keyboard.insert_text("    depends_on: first: x")
    expect(findings).to_contain_text("line 7, column")
    for _ in ": x":
        page.keyboard.press("Backspace")
    expect(editor).to_have_value(WRONG.replace("frist", "first"))
    expect(findings).to_have_text("Ready to submit: 2 tasks.")
    page.get_by_label("Queue").select_option(queue)
    editor.press("Control+Enter")
    flow = opened_flow(page, stack)
    assert (flow.name, flow.queue_id, flow.state) == ("Caf\xe9", queue, "succeeded")


def test_a_file_too_large_to_edit_is_sent_as_it_is(page, stack):
    page.goto("/submit")
    large = json.dumps([{**bare("a"), "input": "x" * 600_000}]).encode()
    page.get_by_label("Upload a file").set_input_files(
        {"name": "large.json", "mimeType": "", "buffer": large}
    )
    expect(page.locator("#findings")).to_contain_text("large.json is too large to edit")
    button(page, "Submit").click()
    assert len(opened_flow(page, stack).tasks[0].input) == 600_000


def test_a_tools_form_covers_its_schema(page, stack):
    assert stack.http.post("/api/v1/tools", json=SEGMENT).status_code == 201
    page.goto("/tools")
    page.get_by_role("link", name="cells:segment").click()
    name, level = page.get_by_label("Output Name"), page.get_by_label("Level", exact=True).first
    level.fill("9")
    button(page, "Run").click()
    expect(name).to_have_accessible_description("The name of the <b>new</b> label image. this is required")
    expect(level).to_have_accessible_description(
        "The pyramid level to work at. Must be at least 0 and at most 5. must be at most 5"
    )
    expect(page.get_by_label("Label")).to_have_accessible_description(
        "As the microscope names it. this is required"
    )

    name.fill("cells")
    level.fill("0")
    page.get_by_label("Model").select_option("cytoplasm")
    page.get_by_label("Overwrite").uncheck()
    page.get_by_label("Diameter").fill("")
    page.get_by_label("Seed").fill("9007199254740993")
    page.get_by_label("Label").fill("DAPI")
    for label in ("unwanted", "GFP"):
        button(page, "Add to Channels").click()
        page.keyboard.insert_text(label)
    button(page, "Remove").nth(1).click()
    button(page, "Move up").last.click()
    page.get_by_label("Method").select_option("fixed")
    page.get_by_role("group", name="Threshold").get_by_label("Level").fill("0.25")
    page.get_by_role("checkbox", name="Region").check()
    page.get_by_label("Corner 1").fill("3")
    page.get_by_label("Corner 2").fill("4")
    button(page, "Add to Offsets").click()
    page.get_by_label("Offsets key").fill("z")
    page.get_by_label("Offsets value").fill("-1")
    button(page, "Run").click()

    flow = opened_flow(page, stack)
    assert flow.state == "succeeded"
    assert flow.tasks[0].parameters == {
        "output_name": "cells",
        "level": 0,
        "model": "cytoplasm",
        "overwrite": False,
        "diameter": None,
        "seed": 9007199254740993,
        "channels": [{"label": "GFP", "weight": 1}, {"label": "DAPI", "weight": 1}],
        "threshold": {"method": "fixed", "level": 0.25},
        "region": {"corner": [3, 4], "inside": None},
        "offsets": {"z": -1},
    }


def test_a_fractal_task_runs_from_its_form(page, stack, tmp_path):
    package = install_task_package(tmp_path / "env")
    for command in (["manifest", "create"], ["tool", "add"]):
        done = stack.cli(*command, "--package", package.name, "--python", package.python)
        assert done.returncode == 0, done.stderr
    page.goto("/tools/plate-tasks:convert-plate-3d")
    page.get_by_label("Wells item").fill("A1")
    page.get_by_label("Zarr directory").fill("relative")
    button(page, "Run").click()
    expect(page.get_by_label("Zarr directory")).to_have_attribute("aria-invalid", "true")

    page.get_by_label("Zarr directory").fill(str(tmp_path))
    button(page, "Run").click()
    assert opened_flow(page, stack).state == "succeeded"
    assert (tmp_path / "plate.zarr" / "A1").is_dir()

    page.goto("/tools/plate-tasks:correct")
    expect(page.get_by_label("Gain")).to_have_value("1.5")
    page.get_by_label("Zarr URL").fill(str(tmp_path / "plate.zarr" / "A1"))
    button(page, "Run").click()
    assert opened_flow(page, stack).state == "succeeded"

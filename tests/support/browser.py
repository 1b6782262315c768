"""Real Chromium, pointed at a stack that a test started."""

import contextlib

from playwright.sync_api import expect, sync_playwright

from tests.support.waiting import require

PATIENCE_MILLIS = 45_000


@contextlib.contextmanager
def running_chromium():
    executable = require("chromium")
    expect.set_options(timeout=PATIENCE_MILLIS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=["--no-proxy-server"])
        try:
            yield browser
        finally:
            browser.close()


@contextlib.contextmanager
def visiting(browser, url, key=None, **options):
    """A page in a profile of its own, signed in with `key`. It fails on a script error or a breach of the policy."""
    options = {"viewport": {"width": 1360, "height": 860}, "reduced_motion": "reduce", **options}
    faults = []
    with contextlib.closing(browser.new_context(base_url=url, **options)) as context:
        context.set_default_timeout(PATIENCE_MILLIS)
        context.on("weberror", lambda event: faults.append(event.error.stack or event.error.message))
        context.on(
            "console", lambda line: "Content Security Policy" in line.text and faults.append(line.text)
        )
        if key:
            assert context.request.post("/api/v1/session", data={"key": key}).ok
        yield context.new_page()
    assert not faults, "\n".join(faults)


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def node(page, description):
    """In the graph. A task is `ID: State`, and a group `NAME: 3 tasks, 2 succeeded, 1 failed`."""
    return page.locator(".graph").get_by_role("button", name=description, exact=True)


def flow_state(page):
    return page.locator("#summary .badge")


def shell(id, command="true", *depends_on, **fields):
    return {
        "id": id,
        "executor": "shell",
        "config": {"command": command},
        "depends_on": list(depends_on),
        **fields,
    }


def bare(id, executor="noop", *depends_on, **config):
    return {"id": id, "executor": executor, "config": config, "depends_on": list(depends_on)}


def until_exists(path):
    """A command that ends when the test says so."""
    return f"until [ -e '{path}' ]; do sleep 0.05; done"

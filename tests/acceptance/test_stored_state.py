"""What a release has stored opens whole, and its unfinished flows go on."""

import json

import pytest

from orchestrator.settings import Settings
from orchestrator.store.installation import FORMAT_VERSION
from tests.support.rig import shell
from tests.support.stack import running_stack
from tests.support.stored_state import FIXTURES, restore


def cut_to(answer, earlier):
    """The answer without the fields that have been added since."""
    if isinstance(answer, dict) and isinstance(earlier, dict):
        return {key: cut_to(value, earlier[key]) for key, value in answer.items() if key in earlier}
    if isinstance(answer, list) and isinstance(earlier, list) and len(answer) == len(earlier):
        return list(map(cut_to, answer, earlier))
    return answer


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_each_format_opens_and_goes_on(version, tmp_path):
    state = json.loads((FIXTURES / f"store-v{version}.json").read_text())
    restore(state, Settings(data_dir=tmp_path / "data"))
    flows = state["flows"]
    with running_stack(tmp_path) as stack:
        client = stack.client
        for path, earlier in state["answers"].items():
            assert cut_to(stack.http.get(f"/api/v1/{path}", key=state["reader"]).json(), earlier) == earlier
        assert [event.name for event in client.events(flows["failed"])][-1] == "flow_complete"

        client.retry(flows["failed"])
        retried = stack.wait(flows["failed"])
        assert [retried.task(id).output["stdout"] for id in ("flaky", "after")] == ["kept\n", "99\n"]

        client.approve(flows["waiting"], "ask")
        client.ack(flows["child"], "call")
        resumed = stack.wait(flows["waiting"])
        assert (resumed.state, resumed.task("say").output["stdout"]) == ("succeeded", "hello")
        assert client.tools.get("text:say").version == "1.10"

        assert client.submit([shell("a")], "paused", idempotency_key="once").id == flows["ready"]
        client.queues.resume("paused")
        assert stack.wait(flows["ready"]).state == "succeeded"

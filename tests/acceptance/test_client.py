"""The Python client against a real server."""

import re
import subprocess
import sys

import pytest

import skirret
from tests.support.processes import REPOSITORY

CALLBACK = [{"id": "odd id/with?marks#%", "executor": "callback"}]


def test_a_flow_may_be_data_text_or_a_file(stack, tmp_path):
    text = "- {id: a, executor: noop}"
    (tmp_path / "flow.yaml").write_text(text)
    queue = stack.queue()
    for flow in ([{"id": "a", "executor": "noop"}], text, text.encode("utf-16"), tmp_path / "flow.yaml"):
        assert stack.client.run(flow, queue).task("a").status == "completed"
    assert len(stack.client.flows(queue, state="succeeded", limit=3)) == 3


def test_a_refusal_carries_its_places(stack):
    with pytest.raises(skirret.InvalidInput) as caught:
        stack.submit([{"id": "a", "executor": "noop", "depends_on": ["b"]}])
    assert caught.value.code == "invalid_graph"
    assert caught.value.details[0].place.startswith("tasks[0].depends_on")


def test_waiting_acking_and_resuming_events(stack):
    client, task_id = stack.client, CALLBACK[0]["id"]
    flow = stack.submit(CALLBACK)
    waiting = next(event for event in client.events(flow.id) if event.data.get("status") == "waiting")
    with pytest.raises(skirret.WaitTimeout):
        client.wait(flow.id, timeout=0.1)
    client.ack(flow.id, task_id, output={"n": 1})
    assert client.wait(flow.id).task(task_id).output["n"] == 1
    rest = list(client.events(flow.id, after=waiting.id))
    assert [event.name for event in rest] == ["task_state", "flow_complete"]
    assert list(client.events(flow.id, after=rest[-1].id)) == []
    with pytest.raises(skirret.Conflict):
        client.ack(flow.id, task_id)


def test_long_lists_are_paged(stack):
    counting = {"id": "count", "executor": "shell", "config": {"command": "seq 2500"}}
    flow = stack.run([counting, *({"id": f"t{n}", "executor": "noop"} for n in range(1100))])
    assert len({task.id for task in stack.client.tasks(flow.id)}) == 1101
    assert [entry.message for entry in stack.client.logs(flow.id, "count")] == [
        str(n + 1) for n in range(2500)
    ]


def test_artifacts(stack, tmp_path):
    flow, artifacts = stack.submit(CALLBACK), stack.client.artifacts
    (tmp_path / "in").write_bytes(b"\xff" * 3_000_000)
    artifacts.put(flow.id, "deep/a b?.bin", tmp_path / "in")
    artifacts.put(flow.id, "empty", b"")
    artifacts.download(flow.id, "deep/a b?.bin", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == (tmp_path / "in").read_bytes()
    assert (artifacts.list(flow.id), artifacts.get(flow.id, "empty")) == (["deep/a b?.bin", "empty"], b"")
    stack.client.cancel(flow.id)


@pytest.mark.parametrize("page", ["quickstart.md", "reference/client.md"])
def test_the_programs_in_the_docs_run(stack, tmp_path, page):
    text = (REPOSITORY / "docs" / page).read_text()
    (tmp_path / "examples").symlink_to(REPOSITORY / "examples")
    (tmp_path / "sizes.yaml").write_text("".join(re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)))
    program = "".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    printed = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=stack.environment, text=True
    )
    assert re.search(r"\d+ files", printed)

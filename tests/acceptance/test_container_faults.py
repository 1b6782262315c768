"""What becomes of a container when its worker or its engine dies."""

import os
import signal

import pytest

from tests.support.podman import IMAGE
from tests.support.stack import running_stack
from tests.support.waiting import wait_for

FIRST_ATTEMPT_HANGS = {
    "id": "box",
    "executor": "container",
    "config": {
        "image": IMAGE,
        "command": ["sh", "-c", 'echo under way; [ "$SKIRRET_ATTEMPT" -gt 1 ] || sleep 600'],
    },
}


@pytest.fixture(scope="module")
def stack(podman, tmp_path_factory):
    with running_stack(tmp_path_factory.mktemp("faults"), env=podman.env, split=True) as stack:
        yield stack


def start(stack, **fields):
    flow = stack.submit({"tasks": [FIRST_ATTEMPT_HANGS | fields]})
    wait_for(lambda: "under way" in stack.log(flow.id, "box"))
    return flow


def test_a_killed_workers_container_goes_and_no_other(stack, podman):
    flow = start(stack)
    (orphan,) = podman.containers(flow.id)
    foreign = orphan["Labels"] | {"skirret.installation": "another", "skirret.flow": "theirs"}
    others = [podman.client.containers.create(IMAGE, ["true"], labels=labels) for labels in (foreign, {})]
    # The whole group, so that nothing of the worker is left to tidy up.
    os.killpg(stack.parts["worker"].pid, signal.SIGKILL)
    stack.parts["worker"].wait()
    assert [found["State"] for found in podman.containers(flow.id)] == ["running"]

    stack.parts["worker"].start()
    wait_for(lambda: not podman.containers(flow.id), timeout=45)
    assert stack.wait(flow.id).state == "failed"
    assert {found["Id"] for found in podman.containers()} >= {other.id for other in others}
    for other in others:
        other.remove()


def test_a_new_worker_leaves_a_live_container_alone(stack, podman, tmp_path):
    flow = start(stack)
    (live,) = podman.containers(flow.id)
    stale = live["Labels"] | {"skirret.lease": "ended", "skirret.flow": "earlier"}
    podman.client.containers.create(IMAGE, ["true"], labels=stale)
    worker = stack.add_worker("--executors", "agent", "--concurrency", "1", "--data-dir", str(tmp_path))
    wait_for(lambda: not podman.containers("earlier"), timeout=45)
    worker.stop()
    assert [found["State"] for found in podman.containers(flow.id)] == ["running"]
    stack.client.cancel(flow.id)
    wait_for(lambda: not podman.containers(flow.id))


def test_a_task_outlasts_a_crash_of_the_engine(stack, podman):
    flow = start(stack, retries=200, backoff={"fixed": {"delay_ms": 300}})
    podman.kill()
    try:
        wait_for(lambda: len(stack.client.task(flow.id, "box").attempts) > 2)
    finally:
        podman.start()
    task = stack.wait(flow.id).task("box")
    lost, absent = (attempt.error for attempt in task.attempts[:2])
    assert task.state == "succeeded"
    assert "went away" in lost
    assert podman.url in absent and "DOCKER_HOST" in absent
    assert podman.containers(flow.id) == []

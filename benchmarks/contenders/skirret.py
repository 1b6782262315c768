"""Skirret with its defaults, through its HTTP API."""

import contextlib
from collections.abc import Iterator

from benchmarks.contenders.clients import by_clients
from benchmarks.graphs import COMMAND, Runner, Workload
from benchmarks.serving import serving
from skirret import Flow
from tests.support.stack import Stack


def run_on(stack: Stack, workload: Workload) -> None:
    def submit() -> Flow:
        tasks = [
            {"id": id, "executor": "shell", "config": {"command": COMMAND}, "depends_on": dependencies}
            for id, dependencies in workload.tasks.items()
        ]
        return stack.client.submit({"tasks": tasks})

    def wait(flow: Flow) -> None:
        assert stack.client.wait_for_end(flow.id).tasks_succeeded == flow.task_count

    by_clients(workload, submit, wait)


@contextlib.contextmanager
def started() -> Iterator[Runner]:
    with serving() as stack:
        yield lambda workload: run_on(stack, workload)

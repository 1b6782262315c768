"""Skirret with its defaults, through its HTTP API."""

import contextlib

from benchmarks.contenders.clients import by_clients
from benchmarks.graphs import COMMAND
from benchmarks.serving import serving


def run_on(stack, workload):
    def submit():
        tasks = [
            {"id": id, "executor": "shell", "config": {"command": COMMAND}, "depends_on": dependencies}
            for id, dependencies in workload.tasks.items()
        ]
        return stack.client.submit({"tasks": tasks})

    def wait(flow):
        assert stack.client.wait_for_end(flow.id).tasks_succeeded == flow.task_count

    by_clients(workload, submit, wait)


@contextlib.contextmanager
def started():
    with serving() as stack:
        yield lambda workload: run_on(stack, workload)

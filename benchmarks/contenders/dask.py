"""Dask distributed on a local cluster. The tasks wait on subprocesses, for which its docs advise threads."""

import contextlib
import logging
import subprocess
import uuid
from collections.abc import Iterator

from distributed import Client, Future, LocalCluster

from benchmarks.contenders.clients import by_clients
from benchmarks.graphs import COMMAND, SLOTS, Runner, Workload


def command(*upstream: int) -> int:
    return subprocess.run(["sh", "-c", COMMAND], capture_output=True, check=True).returncode


@contextlib.contextmanager
def started() -> Iterator[Runner]:
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=1, threads_per_worker=SLOTS, **options) as cluster, Client(cluster) as client:

        def run(workload: Workload) -> None:
            tasks = workload.tasks
            ends = tasks.keys() - {id for dependencies in tasks.values() for id in dependencies}

            def submit() -> list[Future]:
                # New keys each time, or Dask would answer from memory.
                name = f"command-{uuid.uuid4().hex}"
                graph = {(name, id): (command, *((name, each) for each in tasks[id])) for id in tasks}
                return client.get(graph, [(name, id) for id in ends], sync=False)

            def wait(futures: list[Future]) -> None:
                assert not any(client.gather(futures))

            by_clients(workload, submit, wait)

        yield run

"""Celery's canvas on prefork, with Redis as broker and result backend, and no persistence or events.

A canvas cannot express any DAG, so a layer starts when the one before has ended.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

from celery import Celery, Signature, chain, chord
from celery.result import AsyncResult

from benchmarks.contenders.clients import by_clients
from benchmarks.graphs import COMMAND, SLOTS, Layers, Runner, Workload
from orchestrator.settings import Settings
from skirret.stack.store import find_server
from tests.support.waiting import free_port, wait_for

app = Celery("peer")


@app.task(name="command")
def command() -> int:
    return subprocess.run(["sh", "-c", COMMAND], capture_output=True, check=True).returncode


@app.task(name="barrier")
def barrier() -> int:
    return 0


def canvas(layers: Layers) -> list[Signature]:
    steps, layers = [], list(layers)
    while layers:
        layer = layers.pop(0)
        if len(layer) == 1:
            steps.append(command.si())
        else:
            body = command if layers and len(layers[0]) == 1 and layers.pop(0) else barrier
            steps.append(chord([command.si() for _ in layer], body.si()))
    return steps


def run(workload: Workload) -> None:
    def submit() -> AsyncResult:
        steps = canvas(workload.layers)
        if len(steps) == 1 or not isinstance(steps[0], chord):
            return (chain(steps) if len(steps) > 1 else steps[0]).apply_async()
        # A chain of chords carries all later layers in each message, so the client sends them one by one.
        for step in steps[:-1]:
            step.apply_async().get()
        return steps[-1].apply_async()

    def wait(result: AsyncResult) -> None:
        assert result.get(timeout=600, follow_parents=False) == 0

    by_clients(workload, submit, wait)


@contextlib.contextmanager
def running(argv: list[str], **options: Any) -> Iterator[None]:
    with subprocess.Popen(argv, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield
        finally:
            process.terminate()


@contextlib.contextmanager
def started() -> Iterator[Runner]:
    port = free_port()
    url = f"redis://127.0.0.1:{port}/0"
    app.conf.update(broker_url=url, result_backend=url)
    server = [find_server(Settings()), "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    worker = [sys.executable, "-m", "celery", "-A", __name__, "worker", "--concurrency", str(SLOTS)]
    env = {**os.environ, "CELERY_BROKER_URL": url, "CELERY_RESULT_BACKEND": url}
    with tempfile.TemporaryDirectory() as directory, running(server, cwd=directory), running(worker, env=env):
        wait_for(lambda: app.connection().ensure_connection() and app.control.ping(timeout=0.5))
        yield run

"""A `skirret serve` to measure, and the processes that it is made of."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from benchmarks.graphs import SLOTS
from orchestrator.store import Store
from tests.support.stack import Stack, running_stack


@contextlib.contextmanager
def serving(slots: int = SLOTS, **options: Any) -> Iterator[Stack]:
    """With the product's own defaults, where the tests' stack has quicker ones."""
    env = {"SKIRRET_STORE_FSYNC": None, "SKIRRET_CONCURRENCY": slots}
    with (
        tempfile.TemporaryDirectory() as directory,
        running_stack(Path(directory), env=env, **options) as stack,
    ):
        with Store(stack.settings).connection.redis() as redis:
            stack.redis = redis
        yield stack


def processes_of(stack: Stack) -> list[psutil.Process]:
    roots = [psutil.Process(part.pid) for part in stack.parts.values()]
    return [each for root in roots for each in (root, *root.children(recursive=True))]


def redis_cpu_secs(stack: Stack) -> float:
    info = stack.redis.info("cpu")
    return info["used_cpu_user"] + info["used_cpu_sys"]


def peak_memory(stack: Stack) -> int:
    """The sum of each process's highest resident size so far, in bytes, but for Redis."""
    total = 0
    for process in processes_of(stack):
        if "-server" not in process.name():
            status = Path(f"/proc/{process.pid}/status").read_text()
            total += int(status.partition("VmHWM:")[2].split()[0]) * 1024
    return total

"""No scheduler at all: `xargs -P`, or a shell loop where the graph is a chain. It keeps no other order."""

import contextlib
import subprocess
from collections.abc import Iterator

from benchmarks.graphs import COMMAND, SLOTS, Runner, Workload


def run(workload: Workload) -> None:
    count = len(workload.tasks) * workload.copies
    if count == len(workload.layers):
        script = f"for n in $(seq {count}); do sh -c {COMMAND}; done"
    else:
        script = f"seq {count} | xargs -P{SLOTS} -n1 sh -c {COMMAND}"
    subprocess.run(["sh", "-c", script], check=True)


@contextlib.contextmanager
def started() -> Iterator[Runner]:
    yield run

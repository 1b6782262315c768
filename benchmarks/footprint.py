"""How quickly the commands start, and what an idle `serve` and each further slot take.

python -m benchmarks.footprint
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.serving import processes_of, serving
from tests.support.processes import marked_environment
from tests.support.rig import shell
from tests.support.stack import Stack

RUNS = 9
IDLE_SECS = 30
FEW_SLOTS, MANY_SLOTS = 4, 20


def measure_commands() -> None:
    program = Path(sys.executable).with_name("skirret")
    with tempfile.TemporaryDirectory() as directory:
        Path(directory, "flow.json").write_text(json.dumps([shell("a")]))
        for arguments in (["--help"], ["validate", "flow.json"], ["run", "flow.json"]):
            times = []
            for _ in range(RUNS):
                began = time.perf_counter()
                subprocess.run(
                    [program, *arguments],
                    cwd=directory,
                    env=marked_environment(),
                    capture_output=True,
                    check=True,
                )
                times.append(time.perf_counter() - began)
            spread = f"{min(times):.2f} to {max(times):.2f}"
            print(f"skirret {' '.join(arguments)}: {statistics.median(times):.2f} s ({spread})")


def use_every_slot(stack: Stack, slots: int) -> None:
    tasks = [shell(f"t{n}", command="sleep 0.5") for n in range(slots * 5)]
    assert stack.run(tasks, stack.queue(concurrency=slots)).state == "succeeded"


def memory_mb(stack: Stack, kind: str) -> float:
    return sum(getattr(each.memory_full_info(), kind) for each in processes_of(stack)) / 1e6


def cpu_secs(stack: Stack) -> float:
    return sum(each.cpu_times().user + each.cpu_times().system for each in processes_of(stack))


def measure_serve() -> None:
    with serving(FEW_SLOTS) as stack:
        use_every_slot(stack, FEW_SLOTS)
        time.sleep(3)
        before = cpu_secs(stack)
        time.sleep(IDLE_SECS)
        share, few = (cpu_secs(stack) - before) / IDLE_SECS, memory_mb(stack, "uss")
        print(
            f"idle serve, {FEW_SLOTS} slots: {share:.2%} of a core, {memory_mb(stack, 'pss'):.0f} MB in all (PSS)"
        )
    with serving(MANY_SLOTS) as stack:
        use_every_slot(stack, MANY_SLOTS)
        each = (memory_mb(stack, "uss") - few) / (MANY_SLOTS - FEW_SLOTS)
        print(f"each further slot, with its warden: {each:.1f} MB of its own (USS)")


if __name__ == "__main__":
    measure_commands()
    measure_serve()

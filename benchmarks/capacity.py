"""How much of Redis a task takes, and a busy slot: from these follows the fleet that one Redis carries.

python -m benchmarks.capacity [--workers 8] [--slots 32]
"""

import argparse
import time

from benchmarks.contenders.skirret import run_on
from benchmarks.graphs import Workload, fan
from benchmarks.serving import redis_cpu_secs, serving
from skirret import Flow
from tests.support.rig import shell
from tests.support.stack import Stack
from tests.support.waiting import wait_for

WINDOW_SECS = 10
ROUNDS = 10


def redis_share(stack: Stack) -> float:
    before = redis_cpu_secs(stack)
    time.sleep(WINDOW_SECS)
    return (redis_cpu_secs(stack) - before) / WINDOW_SECS


def measure_short_tasks() -> None:
    with serving() as stack:
        run_on(stack, Workload("warm-up", fan(200)))
        before = redis_cpu_secs(stack)
        run_on(stack, Workload("fan", fan(4999)))
        each = (redis_cpu_secs(stack) - before) / 5000
        print(f"`true` on 4 slots: {each * 1e6:.0f} us of Redis a task, or {1 / each:.0f} tasks a second")


def measure_fleet(workers: int, slots_each: int) -> None:
    slots = workers * slots_each
    with serving(slots_each, split=True, workers=workers) as stack:
        queue = stack.queue(concurrency=slots)

        def sleepers(count: int, seconds: float) -> Flow:
            return stack.submit([shell(f"t{n}", command=f"sleep {seconds}") for n in range(count)], queue)

        print(f"{workers} idle workers of {slots_each} slots: {redis_share(stack):.2%} of Redis's core")
        flow = sleepers(slots, 600)
        wait_for(lambda: sum(worker.busy for worker in stack.client.workers().workers) == slots, timeout=300)
        time.sleep(3)
        share = redis_share(stack)
        print(f"all {slots} slots in long tasks: {share:.2%}, so a full core at {slots / share:.0f} slots")
        stack.client.cancel(flow.id)
        wait_for(lambda: not any(worker.busy for worker in stack.client.workers().workers))

        count, before, began = slots * ROUNDS, redis_cpu_secs(stack), time.perf_counter()
        assert stack.client.wait_for_end(sleepers(count, 2).id).tasks_succeeded == count
        took, each = time.perf_counter() - began, (redis_cpu_secs(stack) - before) / count
        print(f"{count} of `sleep 2`: {took:.1f} s, against {2 * ROUNDS} s at best")
        print(f"  {each * 1e6:.0f} us of Redis a task, or {1 / each:.0f} tasks a second")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--workers", type=int, default=8)
    parser.add_argument("--slots", type=int, default=32, help="of each worker")
    options = parser.parse_args()
    measure_short_tasks()
    measure_fleet(options.workers, options.slots)


if __name__ == "__main__":
    main()

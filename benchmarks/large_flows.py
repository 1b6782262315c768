"""Time and memory per task as one flow of `noop` tasks grows, and the longest that any step holds Redis.

python -m benchmarks.large_flows [--sizes 10000 100000]
"""

import argparse
import json
import statistics
import time

from redis import Redis

from benchmarks.serving import peak_memory, serving
from orchestrator.model.base import JsonObject
from tests.support.stack import Stack
from tests.support.waiting import wait_for


def noop(id: str, *depends_on: str) -> JsonObject:
    return {"id": id, "executor": "noop", "depends_on": depends_on}


SHAPES = {
    "fan": lambda count: [noop("root"), *(noop(f"t{n}", "root") for n in range(count - 1))],
    "chain": lambda count: [noop("t0"), *(noop(f"t{n}", f"t{n - 1}") for n in range(1, count))],
    "wildcard": lambda count: [*(noop(f"t.{n}") for n in range(count - 1)), noop("join", "t.*")],
}


class LongestCommand:
    """By Redis's own slow log."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        redis.config_set("slowlog-log-slower-than", 1000)
        redis.config_set("slowlog-max-len", 10_000)

    def take_ms(self) -> float:
        entries = self._redis.slowlog_get(10_000)
        self._redis.slowlog_reset()
        return max((entry["duration"] for entry in entries), default=0) / 1000


def used_memory(stack: Stack) -> int:
    """Of the data alone, without the buffers of clients and of the append-only file."""
    info = stack.redis.info("memory")
    return info["used_memory"] - info["mem_clients_normal"] - info["mem_aof_buffer"]


def run(stack: Stack, tasks: list[JsonObject], queue: str = "default") -> float:
    document = json.dumps({"tasks": tasks}).encode()
    began = time.perf_counter()
    flow = stack.client.wait_for_end(stack.client.submit(document, queue).id)
    assert flow.tasks_succeeded == len(tasks)
    return time.perf_counter() - began


def measure_shape(shape: str, count: int) -> tuple[float, float, float, float]:
    """Per task: microseconds, bytes kept in Redis, and bytes that the API's peak rose by. Then the longest command."""
    with serving() as stack:
        run(stack, SHAPES[shape](100))
        longest, stored, peak = LongestCommand(stack.redis), used_memory(stack), peak_memory(stack)
        times = [run(stack, SHAPES[shape](count))]
        stored, peak = used_memory(stack) - stored, peak_memory(stack) - peak
        times += [run(stack, SHAPES[shape](count)) for _ in range(2)]
        return statistics.median(times) * 1e6 / count, stored / count, peak / count, longest.take_ms()


def measure_endings(count: int) -> None:
    with serving() as stack:
        longest, queue = LongestCommand(stack.redis), stack.queue(pool="nobody")
        waiting = [{"id": f"t{n}", "executor": "shell", "config": {"command": "true"}} for n in range(count)]
        flow = stack.submit(waiting, queue)
        wait_for(lambda: stack.client.task(flow.id, f"t{count - 1}").state == "ready", timeout=300)
        print(f"releasing {count} tasks: longest command {longest.take_ms():.0f} ms")
        stack.client.cancel(flow.id)
        stack.client.wait_for_end(flow.id)
        print(f"cancelling them: longest command {longest.take_ms():.0f} ms")
        stack.client.queues.update(queue, {"retention_secs": 0})
        wait_for(lambda: not stack.client.flows(queue=queue), timeout=300)
        print(f"retention: longest command {longest.take_ms():.0f} ms")


def measure_shell(count: int) -> None:
    with serving() as stack:
        tasks = [
            {"id": f"t{n}", "executor": "shell", "config": {"command": "echo done"}} for n in range(count)
        ]
        run(stack, tasks[:100])
        stored = used_memory(stack)
        run(stack, tasks)
        print(f"a finished `echo done` keeps {(used_memory(stack) - stored) / count:.0f} bytes in Redis")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--sizes", nargs="+", type=int, default=[10_000, 100_000])
    sizes = parser.parse_args().sizes
    print(f"{'shape':<10}{'tasks':>8}{'us/task':>9}{'Redis B/task':>14}{'peak B/task':>13}{'longest ms':>12}")
    for shape in SHAPES:
        for count in sizes:
            micros, stored, peak, longest = measure_shape(shape, count)
            print(
                f"{shape:<10}{count:>8}{micros:>9.0f}{stored:>14.0f}{peak:>13.0f}{longest:>12.0f}", flush=True
            )
    measure_endings(max(sizes))
    measure_shell(min(sizes))


if __name__ == "__main__":
    main()

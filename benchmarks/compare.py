"""Runs the same graphs of `sh -c true` on four slots with Skirret and its peers, interleaved, on warm systems.

    python -m benchmarks.compare [--rounds 5] [--graphs fan chain] [--contenders skirret dask]

Each time runs from submission until the client knows the result.
"""

import argparse
import contextlib
import importlib
import statistics
import time

from benchmarks.graphs import WORKLOADS, Runner, Workload, fan

CONTENDERS = ["floor", "skirret", "celery", "dask"]


def timed(run: Runner, workload: Workload) -> float:
    began = time.perf_counter()
    run(workload)
    return time.perf_counter() - began


def main() -> None:
    names = [workload.name for workload in WORKLOADS]
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--graphs", nargs="+", choices=names, default=names)
    parser.add_argument("--contenders", nargs="+", choices=CONTENDERS, default=CONTENDERS)
    options = parser.parse_args()
    with contextlib.ExitStack() as running:
        runners = {
            name: running.enter_context(importlib.import_module(f"benchmarks.contenders.{name}").started())
            for name in options.contenders
        }
        for run in runners.values():
            run(Workload("warm-up", fan(200)))
        print(f"{'graph':<9}{'contender':<11}{'median':>8}{'fastest':>9}{'slowest':>9}{'over Skirret':>14}")
        for workload in (each for each in WORKLOADS if each.name in options.graphs):
            rounds = [[timed(run, workload) for run in runners.values()] for _ in range(options.rounds)]
            times = dict(zip(runners, zip(*rounds, strict=True), strict=True))
            ours = statistics.median(times.get("skirret", [float("nan")]))
            for name, each in times.items():
                median = statistics.median(each)
                spread = f"{median:>7.2f}s{min(each):>8.2f}s{max(each):>8.2f}s"
                print(f"{workload.name:<9}{name:<11}{spread}{median / ours:>14.2f}", flush=True)


if __name__ == "__main__":
    main()

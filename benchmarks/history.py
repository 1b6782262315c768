"""What listing, submitting and the tick cost with few finished flows stored, and with many.

python -m benchmarks.history [--flows 100 100000]
"""

import argparse
import statistics
import time
from collections.abc import Callable

from benchmarks.serving import serving
from orchestrator.coordinator import Coordinator

FLOW = {"name": "stored", "tasks": [{"id": "a", "executor": "noop"}]}
SAMPLES = 200


def median_ms(action: Callable[[], object]) -> float:
    times = []
    for _ in range(SAMPLES):
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    return statistics.median(times) * 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--flows", nargs="+", type=int, default=[100, 100_000])
    counts = parser.parse_args().flows
    with serving() as stack:
        coordinator, client = Coordinator(stack.settings), stack.client
        store = coordinator.store
        actions = {
            "list 50": lambda: client.flows(limit=50),
            "list failed": lambda: client.flows(state="failed", limit=50),
            "tick": lambda: (store.sweeps.begin_tick(), store.sweeps.expire_flows(), store.sweeps.end_tick()),
            "submit": lambda: client.submit(FLOW),
        }
        print(f"{'stored':>8}" + "".join(f"{name + ' ms':>16}" for name in actions))
        for count in counts:
            for _ in range(count - store.flows.count(None)):
                coordinator.submit("default", FLOW)
            print(
                f"{count:>8}" + "".join(f"{median_ms(each):>16.2f}" for each in actions.values()), flush=True
            )


if __name__ == "__main__":
    main()

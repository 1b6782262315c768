"""How a workload's copies are shared among its clients."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from benchmarks.graphs import Workload

T = TypeVar("T")


def by_clients(workload: Workload, submit: Callable[[], T], wait: Callable[[T], None]) -> None:
    """Each client submits its share, and then waits for each of them."""

    def client(number: int) -> None:
        for handle in [submit() for _ in range(number, workload.copies, workload.clients)]:
            wait(handle)

    if workload.clients == 1:
        client(0)
        return
    with ThreadPoolExecutor(workload.clients) as pool:
        list(pool.map(client, range(workload.clients)))

"""How a workload's copies are shared among its clients."""

from concurrent.futures import ThreadPoolExecutor


def by_clients(workload, submit, wait):
    """Each client submits its share, and then waits for each of them."""

    def client(number):
        for handle in [submit() for _ in range(number, workload.copies, workload.clients)]:
            wait(handle)

    if workload.clients == 1:
        return client(0)
    with ThreadPoolExecutor(workload.clients) as pool:
        return list(pool.map(client, range(workload.clients)))

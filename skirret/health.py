"""The health check of the parts that have no port: `python -m skirret.health worker|coordinator`."""

import socket
import sys

from orchestrator.errors import SkirretError
from orchestrator.settings import load_settings
from orchestrator.store import Store

MAX_TICK_AGE_SECS = 30


def check_worker(store: Store) -> str | None:
    host = socket.gethostname()
    if any(worker.host == host for worker in store.fleet.workers()):
        return None
    return f"No worker on {host} reports to the store."


def check_coordinator(store: Store) -> str | None:
    age = store.fleet.seconds_since_tick()
    if age is not None and age <= MAX_TICK_AGE_SECS:
        return None
    return f"No coordinator has ticked in the last {MAX_TICK_AGE_SECS} seconds."


def main(arguments: list[str]) -> str | None:
    """Returns the problem, if there is one."""
    check = {"worker": check_worker, "coordinator": check_coordinator}.get(" ".join(arguments))
    if check is None:
        return "Usage: python -m skirret.health worker|coordinator"
    try:
        return check(Store(load_settings()))
    except SkirretError as error:
        return error.message


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

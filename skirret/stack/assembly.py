"""Puts a stack together, for `serve` and for `run`."""

import contextlib
import gc
import socket
from collections.abc import Iterator

from orchestrator.model.routes import ROUTES
from orchestrator.settings import Settings
from skirret.stack.store import EmbeddedStore
from skirret.stack.supervisor import Supervisor


@contextlib.contextmanager
def assembled(
    settings: Settings, listener: socket.socket, lifeline: int | None = None
) -> Iterator[Supervisor]:
    """Starts the store and the parts. On exit it kills the parts that are left, and stops the store."""
    store = None if settings.redis_url else EmbeddedStore(settings)
    with contextlib.ExitStack() as cleanup:
        if store:
            # It loads its file while the imports below take their time.
            store.start()
            cleanup.callback(store.stop, flush=not settings.ad_hoc)

        # Collecting during the imports would cost time, and after the fork would copy shared pages.
        gc.disable()
        from api.service import run_api
        from orchestrator.coordinator.service import run_coordinator
        from orchestrator.logs import configure_logging
        from workers.service import run_worker

        gc.freeze()
        gc.enable()
        configure_logging(settings)
        if store:
            store.wait_until_ready()

        def coordinator() -> None:
            listener.close()
            run_coordinator(settings)

        def worker() -> None:
            listener.close()
            run_worker(settings, ROUTES, None)

        supervisor = Supervisor(store, lifeline)
        cleanup.callback(lambda: supervisor.kill(list(supervisor.parts)))
        supervisor.add("worker", worker)
        supervisor.add("API", lambda: run_api(settings, listener))
        supervisor.add("coordinator", coordinator)
        yield supervisor

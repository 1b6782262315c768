"""The coordinator process: beat, the clock, and a Celery worker of its own for the sweeps."""

import logging
import os
import socket
import threading

from orchestrator.coordinator.celery_app import create_app, queue_named, run_celery_worker
from orchestrator.coordinator.clock import run_clock
from orchestrator.coordinator.coordinator import Coordinator
from orchestrator.coordinator.tick import Tick
from orchestrator.logs import configure_logging
from orchestrator.model.routes import TICK_QUEUE
from orchestrator.settings import Settings
from orchestrator.store.connection import SOCKET_TIMEOUT_SECS

log = logging.getLogger(__name__)

SWEEP_THREADS = 4


def run_coordinator(settings: Settings) -> None:
    configure_logging(settings)
    coordinator = Coordinator(settings)
    coordinator.open()
    app = create_app(settings)
    app.conf.update(
        task_queues=[queue_named(TICK_QUEUE)],
        task_default_queue=TICK_QUEUE,
        # Only a chord's counters are kept there.
        result_backend=app.conf.broker_url,
        result_expires=30,
        redis_socket_timeout=SOCKET_TIMEOUT_SECS,
        redis_socket_connect_timeout=2,
        worker_prefetch_multiplier=0,
    )
    tick = Tick(app, coordinator)
    app.finalize()
    # A pool thread looks its task up in the default application.
    app.set_default()
    threading.Thread(target=tick.run_beat, name="beat", daemon=True).start()
    threading.Thread(target=run_clock, args=[coordinator.store.sweeps], name="clock", daemon=True).start()
    log.info("The coordinator is running.")
    run_celery_worker(
        app,
        lambda: None,
        hostname=f"coordinator-{os.getpid()}@{socket.gethostname()}",
        pool_cls="threads",
        concurrency=SWEEP_THREADS,
    )

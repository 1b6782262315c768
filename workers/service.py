"""The worker process: a Celery prefork worker whose one task is to answer tickets."""

import functools
import gc
import logging
import os
import signal
import tempfile
from collections.abc import Sequence
from typing import Any

import billiard.pool
import billiard.util
from celery import Celery

from orchestrator.coordinator import Coordinator
from orchestrator.coordinator.announcer import Announcer
from orchestrator.coordinator.celery_app import WORK_TASK, create_app, queue_named, run_celery_worker
from orchestrator.logs import configure_logging
from orchestrator.model.routes import Route, celery_queue
from orchestrator.settings import Settings
from workers.equipment import Equipment
from workers.slot import Slot
from workers.status import WorkerStatus
from workers.steward import Steward
from workers.warm_up import warm_up

log = logging.getLogger(__name__)

CHECK_SECS = 0.5


def run_worker(settings: Settings, routes: Sequence[Route], pool: str | None = None) -> None:
    """The first SIGTERM drains the worker; a second one hands its attempts back."""
    configure_logging(settings)
    variables = dict(os.environ)
    coordinator = Coordinator(settings)
    coordinator.open()
    installation = coordinator.store.installation.id
    coordinator.store.connection.close()

    queues = list(dict.fromkeys(celery_queue(route, pool) for route in (*routes, "control")))
    slots = settings.concurrency or max(4, 2 * (os.cpu_count() or 1))
    status = WorkerStatus(settings.data_dir, queues, slots)
    app = _worker_app(settings, queues)

    @functools.cache
    def slot() -> Slot:
        # The terminal's signals are for the main process. Unlike ignoring them, a handler is not inherited by tasks.
        for number in (signal.SIGINT, signal.SIGHUP, signal.SIGQUIT):
            signal.signal(number, lambda *_: None)
        return Slot(Equipment(settings, installation, variables), status, Announcer(app))

    @app.task(name=WORK_TASK, send_events=False, shared=False)
    def work(route: str) -> None:
        slot().serve(route)

    def on_ready(consumer: Any) -> None:
        def check() -> None:
            status.slots = consumer.pool.num_processes
            steward.ensure_running()

        consumer.timer.call_repeatedly(CHECK_SECS, check)
        log.info("The worker has %d slots for %s.", slots, ", ".join(queues), extra={"worker": status.name})

    warm_up()
    # What is loaded by now stays shared with the slots, as long as the collector does not write to it.
    gc.freeze()
    steward = Steward(settings, status)
    steward.ensure_running()
    try:
        run_celery_worker(
            app,
            status.count_stop_signal,
            hostname=status.name,
            pool_cls="prefork",
            concurrency=slots,
            ready_callback=on_ready,
        )
    finally:
        steward.dismiss()


def _worker_app(settings: Settings, queues: Sequence[str]) -> Celery:
    # An exiting slot would wait up to 30 s for its last result to be read, and a ticket's result says nothing.
    billiard.pool.GUARANTEE_MESSAGE_CONSUMPTION_RETRY_INTERVAL = 0.001
    # The pool's one file is unlinked at once, but a directory made for it would outlive a killed worker.
    billiard.util.get_temp_dir = tempfile.gettempdir
    app = create_app(settings)
    app.conf.update(
        task_queues=[queue_named(name) for name in queues],
        # Together, these let a worker take a ticket only for a free slot.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        # Lowered after a reconnect, it rises again only as new tasks end, so long ones would leave slots idle.
        worker_enable_prefetch_count_reduction=False,
        worker_proc_alive_timeout=60,
        worker_lost_wait=1,
    )
    return app

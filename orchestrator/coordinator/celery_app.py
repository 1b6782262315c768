"""The Celery application, configured the same for workers, coordinators and Flower."""

import os
import signal
from collections.abc import Callable
from typing import Any

from celery import Celery, signals
from celery.worker import state
from kombu import Exchange, Queue

from orchestrator.coordinator.broker import BrokerConnection
from orchestrator.model.routes import ROUTES, celery_queue
from orchestrator.settings import Settings
from orchestrator.store.address import Address
from orchestrator.store.connection import SOCKET_TIMEOUT_SECS

# The name that `lua/lib/tickets.lua` puts on its messages.
WORK_TASK = "skirret.work"


def create_app(settings: Settings) -> Celery:
    # Celery lets these override any configuration, and here they are meant for another application.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    address = Address.parse(settings.store_url)
    sentinel = (
        {"master_name": address.master, "sentinel_kwargs": address.sentinel_options()}
        if address.master
        else {}
    )
    app = Celery("skirret", fixups=[])
    app.conf.update(
        broker_url=address.celery_url(),
        broker_use_ssl=address.tls,
        broker_transport_options={
            # The tick replaces a lost ticket, so there is no need to track unacknowledged ones in Redis.
            "ack_emulation": False,
            "priority_steps": [0],
            "socket_timeout": SOCKET_TIMEOUT_SECS,
            "socket_connect_timeout": 2,
            "socket_keepalive": True,
            "health_check_interval": 10,
            **sentinel,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        result_backend_transport_options=sentinel,
        redis_backend_use_ssl=address.tls,
        accept_content=["json"],
        task_ignore_result=True,
        task_queues=[queue_named(celery_queue(route)) for route in ROUTES],
        task_default_queue=celery_queue("control"),
        control_exchange="skirret",
        event_exchange="skirret.events",
        event_queue_prefix="skirret.events",
        worker_send_task_events=True,
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    app.amqp.Connection = BrokerConnection
    signals.setup_logging.connect(_leave_logging_alone)
    return app


def queue_named(name: str) -> Queue:
    """On the nameless exchange, so Redis holds no binding for it."""
    return Queue(name, Exchange(""), routing_key=name)


def run_celery_worker(app: Celery, on_signal: Callable[[], None], **options: Any) -> None:
    """Blocks until SIGTERM or SIGINT, and then until the tasks in hand have ended."""

    def stop(number: int, frame: object) -> None:
        on_signal()
        setattr(state, "should_stop", os.EX_OK)  # noqa: B010

    signal.signal(signal.SIGTERM, stop)
    signal.signal(signal.SIGINT, stop)
    worker = app.WorkController(without_mingle=True, without_gossip=True, **options)
    worker.start()
    if worker.exitcode:
        raise SystemExit(1)


def _leave_logging_alone(**details: object) -> None:
    """With a receiver on this signal, Celery sets up no logging of its own."""

"""Flower, closed by the admin key, with the store's own account of each route."""

import asyncio
import signal
import socket
from collections.abc import Iterable

from flower.api import BaseApiHandler
from flower.api.tasks import GetQueueLengths
from flower.app import Flower
from flower.options import options
from flower.urls import settings as web_settings
from flower.views.broker import BrokerView
from flower.views.monitor import Metrics
from tornado import web
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop, PeriodicCallback

from orchestrator.access import admin_key
from orchestrator.coordinator import Coordinator
from orchestrator.coordinator.celery_app import create_app
from orchestrator.errors import Unavailable
from orchestrator.logs import configure_logging
from orchestrator.model.routes import ROUTES, celery_queue
from orchestrator.settings import Settings

USER = "admin"
_DISCOVERY_MS = 2000
_REFUSED = {
    "task/(?:revoke|abort)": "Cancel the flow instead: `skirret cancel FLOW`.",
    "task/(?:timeout|rate-limit)": "Set it on the queue instead: `skirret queue update`.",
    "task/(?:apply|async-apply|send-task)": "Submit a flow instead: `skirret submit FILE`.",
    "worker/pool/(?:restart|autoscale)": "Grow or shrink the pool instead, or restart the worker.",
    "worker/queue/(?:add|cancel)-consumer": "Restart the worker with other --executors instead.",
}


class Backlog:
    """Stands in for Flower's view of the broker, whose lists hold only a small window of what is ready."""

    def __init__(self, coordinator: Coordinator) -> None:
        self._store = coordinator.store

    async def queues(self, _consumed: Iterable[str]) -> list[dict[str, object]]:
        try:
            routes = await asyncio.to_thread(self._store.fleet.routes)
        except Unavailable as error:
            raise web.HTTPError(503, "%s", error.message) from None
        depths = dict.fromkeys(map(celery_queue, ROUTES), 0) | {route.route: route.depth for route in routes}
        return [{"name": name, "messages": depth} for name, depth in sorted(depths.items())]


class BacklogPage(BrokerView):  # type: ignore[misc]
    def get_broker(self) -> Backlog:
        backlog: Backlog = self.settings["backlog"]
        return backlog


class BacklogLengths(GetQueueLengths):  # type: ignore[misc]
    get_broker = BacklogPage.get_broker


class ClosedMetrics(Metrics):  # type: ignore[misc]
    """Flower leaves its metrics open, and their labels name flows and tasks."""

    @web.authenticated
    async def get(self) -> None:
        await super().get()


class Refusal(BaseApiHandler):  # type: ignore[misc]
    """For the controls that would report success and do nothing, since the store decides what runs."""

    def initialize(self, advice: str) -> None:
        self._advice = advice

    @web.authenticated
    def post(self) -> None:
        self.set_status(409)
        self.finish(self._advice)


def run_flower(settings: Settings, listener: socket.socket) -> None:
    """Blocks until SIGTERM or SIGINT."""
    configure_logging(settings)
    coordinator = Coordinator(settings)
    coordinator.open()
    asyncio.set_event_loop(events := asyncio.new_event_loop())
    # Set here, and not by argument or variable, where `ps` would show it.
    options.basic_auth = [f"{USER}:{admin_key.load_or_create(settings)}"]
    # Skirret's workers always send events.
    options.enable_events = False
    flower = Flower(
        capp=create_app(settings),
        options=options,
        io_loop=IOLoop.current(),
        backlog=Backlog(coordinator),
        log_function=lambda _handler: None,
        **web_settings,
    )
    pages = [("/broker", BacklogPage), ("/api/queues/length", BacklogLengths), ("/metrics", ClosedMetrics)]
    refusals = [(f"/api/{path}/.+", Refusal, {"advice": advice}) for path, advice in _REFUSED.items()]
    flower.add_handlers(".*", [*pages, *refusals])
    listener.setblocking(False)
    HTTPServer(flower).add_socket(listener)
    PeriodicCallback(lambda: _inspect_newcomers(flower), _DISCOVERY_MS).start()
    for signum in (signal.SIGTERM, signal.SIGINT):
        events.add_signal_handler(signum, flower.stop)
    flower.start()


def _inspect_newcomers(flower: Flower) -> None:
    """Flower looks for workers only as it starts, and refuses to control one that it has not inspected."""
    for name, worker in flower.events.state.workers.items():
        if worker.alive and "stats" not in flower.workers.get(name, {}):
            flower.update_workers(name)

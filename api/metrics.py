"""Prometheus metrics. They are read from Redis at each scrape, so every API process gives the same."""

from collections.abc import Iterable, Iterator, Sequence

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from orchestrator.errors import NotFound
from orchestrator.model.routes import ROUTES, celery_queue
from orchestrator.model.views import QueueLoad, RouteView
from orchestrator.store import Store

OUTCOMES = ("succeeded", "skipped", "failed", "cancelled")
# Each gauge's name and meaning, by the field that it shows.
ROUTE_GAUGES = {
    "depth": ("skirret_route_depth", "Tasks that are ready and unclaimed."),
    "oldest_wait_secs": ("skirret_route_oldest_wait_seconds", "How long the oldest of them has been ready."),
    "workers": ("skirret_route_workers", "Workers that serve the route and are not draining."),
    "slots": ("skirret_route_slots", "The slots of those workers."),
}
QUEUE_GAUGES = {
    "running": ("skirret_queue_running_tasks", "Tasks that count against the queue's concurrency."),
    "ready": ("skirret_queue_ready_tasks", "The queue's tasks that are ready and unclaimed."),
    "flows_running": ("skirret_queue_running_flows", "The queue's unfinished flows."),
}


class FleetMetrics(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def text(self) -> bytes:
        return generate_latest(self)

    def collect(self) -> Iterable[Metric]:
        yield from _gauges(ROUTE_GAUGES, "route", "route", self._routes())
        yield from _gauges(QUEUE_GAUGES, "queue", "queue_id", list(self._loads()))
        yield from self._counters()

    def _routes(self) -> list[RouteView]:
        """An idle route reads 0, since an autoscaler cannot act on a series that is absent."""
        idle = (
            RouteView(route=celery_queue(route), depth=0, oldest_wait_secs=0, workers=0, slots=0)
            for route in ROUTES
        )
        return list({view.route: view for view in (*idle, *self._store.fleet.routes())}.values())

    def _loads(self) -> Iterator[QueueLoad]:
        for queue in self._store.queues.all():
            try:
                yield self._store.queues.load(queue.id)
            except NotFound:
                continue

    def _counters(self) -> Iterator[Metric]:
        counters = self._store.fleet.counters()
        attempts = CounterMetricFamily("skirret_attempts", "Attempts that ended.", labels=["kind", "outcome"])
        zeros = {(str(route), outcome): 0 for route in ROUTES for outcome in OUTCOMES}
        for labels, count in (zeros | counters.outcomes).items():
            attempts.add_metric(labels, count)
        yield attempts
        yield CounterMetricFamily(
            "skirret_lost_leases", "Leases lost with their worker.", counters.lost_leases
        )
        yield HistogramMetricFamily(
            "skirret_dispatch_latency_seconds",
            "The time from a task being ready to a worker claiming it.",
            buckets=[(str(bound).replace("inf", "+Inf"), count) for bound, count in counters.latency_buckets],
            sum_value=counters.latency_sum_secs,
        )


def _gauges(
    gauges: dict[str, tuple[str, str]], label: str, label_field: str, views: Sequence[RouteView | QueueLoad]
) -> Iterator[Metric]:
    for field, (name, meaning) in gauges.items():
        gauge = GaugeMetricFamily(name, meaning, labels=[label])
        for view in views:
            gauge.add_metric([getattr(view, label_field)], getattr(view, field))
        yield gauge

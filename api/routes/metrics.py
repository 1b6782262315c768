"""The route that Prometheus scrapes."""

from flask import Response

from api.routing import Call, Routes, permitted
from orchestrator.access.permissions import MONITOR

routes = Routes("Operations", prefix="")


@routes.get("/metrics", permitted(MONITOR), produces={"text/plain": str})
def get_metrics(call: Call) -> Response:
    """Get the fleet's metrics in Prometheus's text format."""
    # Most stacks are never scraped, and start sooner without the library.
    from api.metrics import FleetMetrics

    return Response(FleetMetrics(call.store).text(), content_type="text/plain; version=0.0.4; charset=utf-8")

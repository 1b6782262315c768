"""The fleet."""

from api.routing import Call, Routes, permitted
from orchestrator.access.permissions import MONITOR
from orchestrator.model.base import Model
from orchestrator.model.views import RouteView, WorkerView

routes = Routes("Operations")


class Fleet(Model):
    workers: list[WorkerView]
    routes: list[RouteView]
    unserved: list[str]
    """The routes that have work and no worker."""


@routes.get("/workers", permitted(MONITOR))
def list_workers(call: Call) -> Fleet:
    """List the workers, and the routes with their backlog."""
    backlog = call.store.fleet.routes()
    unserved = [route.route for route in backlog if route.depth and not route.workers]
    return Fleet(workers=call.store.fleet.workers(), routes=backlog, unserved=unserved)

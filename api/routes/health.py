"""Probes for supervisors and load balancers."""

from typing import Literal

from api.routing import PUBLIC, Call, Routes
from orchestrator.model.base import Model

routes = Routes("Operations", prefix="")


class Health(Model):
    status: Literal["ok"] = "ok"


@routes.get("/healthz", PUBLIC)
def check_alive() -> Health:
    """Tell that the process answers, whether or not Redis does."""
    return Health()


@routes.get("/readyz", PUBLIC)
def check_ready(call: Call) -> Health:
    """Tell that Redis answers too."""
    call.store.ping()
    return Health()

"""Routes: which Celery queue carries which kind of work."""

from typing import Literal, get_args

Route = Literal["shell", "container", "agent", "hpc", "http", "tool", "control"]

ROUTES: tuple[Route, ...] = get_args(Route)
TICK_QUEUE = "skirret.tick"


def celery_queue(route: Route, pool: str | None = None) -> str:
    """Every worker serves `control`, so it takes no pool."""
    return f"skirret.{route}.{pool}" if pool and route != "control" else f"skirret.{route}"

"""The workers and their routes, as the server describes them."""

from datetime import datetime

from skirret.client.resource import Record


class Worker(Record):
    name: str
    host: str
    routes: list[str]
    slots: int
    busy: int
    draining: bool
    started_at: datetime
    seen_at: datetime


class Route(Record):
    route: str
    depth: int
    """Tasks that are ready and unclaimed."""
    oldest_wait_secs: float
    workers: int
    slots: int


class Fleet(Record):
    workers: list[Worker]
    routes: list[Route]
    unserved: list[str]
    """The routes that have work and no worker."""

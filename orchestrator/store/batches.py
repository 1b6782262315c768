"""Sees large releases and cancellations through, one bounded script at a time."""

import time

from orchestrator.model.base import JsonObject
from orchestrator.store.connection import Connection


def finish_batches(connection: Connection, reply: JsonObject, patience_secs: float | None = None) -> None:
    """Goes on with what the script that gave `reply` left undone. The tick resumes any rest."""
    unfinished: list[str] = list(reply.get("unfinished", ()))
    deadline = None if patience_secs is None else time.monotonic() + patience_secs
    while unfinished and (deadline is None or time.monotonic() < deadline):
        unfinished += connection.run("advance", flow=unfinished.pop(0)).get("unfinished", ())

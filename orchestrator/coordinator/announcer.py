"""Tells Flower of attempts, as Celery task events.

One Celery message may carry several attempts or none, and an attempt may outlive its message. So the messages
themselves send no events, and each attempt appears as a task of its own, under its key.
"""

import logging
import os
import time
from collections import deque
from typing import Any

from celery import Celery
from celery.events.event import get_exchange

from orchestrator.store.sweeps import Ending

log = logging.getLogger(__name__)

MAX_UNSENT = 30_000


class Announcer:
    """Events wait in memory until `flush`, which sends them as one message. They are best effort."""

    def __init__(self, app: Celery) -> None:
        self._app = app
        self._unsent: deque[dict[str, object]] = deque(maxlen=MAX_UNSENT)
        self._connection: Any = None

    def started(
        self, key: str, worker: str, route: str, executor: str, flow_id: str, task_id: str, number: int
    ) -> None:
        self._add(
            "task-received",
            key,
            worker,
            name=f"skirret.{executor}",
            args=repr((flow_id, task_id)),
            kwargs=repr({"attempt": number}),
            retries=number - 1,
            routing_key=route,
        )
        self._add("task-started", key, worker)

    def ended(self, ending: Ending) -> None:
        if ending.outcome == "failed":
            self._add("task-failed", ending.key, ending.worker, exception=ending.error, traceback="")
        elif ending.outcome == "cancelled":
            self._add("task-revoked", ending.key, ending.worker, terminated=True, signum=None, expired=False)
        else:
            self._add(
                "task-succeeded", ending.key, ending.worker, result=ending.outcome, runtime=ending.seconds
            )

    def flush(self) -> None:
        events = [self._unsent.popleft() for _ in range(len(self._unsent))]
        if not events:
            return
        try:
            if self._connection is None:
                self._connection = self._app.connection_for_write().ensure_connection(max_retries=0)
            exchange = get_exchange(self._connection, self._app.conf.event_exchange)
            self._connection.Producer().publish(
                events, exchange=exchange, routing_key="task.multi", declare=[exchange]
            )
        except Exception as error:
            log.debug("Could not send %d events: %s", len(events), error)
            if self._connection is not None:
                self._connection.collect()
            self._connection = None

    def _add(self, kind: str, key: str, worker: str, **fields: object) -> None:
        self._unsent.append(
            {
                "type": kind,
                "uuid": key,
                "hostname": worker,
                "pid": os.getpid(),
                "timestamp": time.time(),
                **fields,
            }
        )

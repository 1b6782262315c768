"""Reads a flow's events on a thread, so that the display goes on moving while none come."""

import contextlib
import queue
import threading
import time

from skirret.client import Client, Event


class Feed:
    def __init__(self, client: Client, flow_id: str, *, after: str | None, logs: bool) -> None:
        self.ended = False
        self._items: queue.Queue[Event | Exception | None] = queue.Queue(maxsize=100)
        threading.Thread(target=self._read, args=(client, flow_id, after, logs), daemon=True).start()

    def gather(self, seconds: float) -> list[Event]:
        """What comes in that time, or until the flow ends."""
        events: list[Event] = []
        deadline = time.monotonic() + seconds
        with contextlib.suppress(queue.Empty):
            while not self.ended and (left := deadline - time.monotonic()) > 0:
                item = self._items.get(timeout=left)
                if isinstance(item, Exception):
                    raise item
                if item is None:
                    self.ended = True
                else:
                    events.append(item)
        return events

    def _read(self, client: Client, flow_id: str, after: str | None, logs: bool) -> None:
        try:
            for event in client.events(flow_id, after=after, logs=logs):
                self._items.put(event)
        except Exception as error:
            self._items.put(error)
        else:
            self._items.put(None)

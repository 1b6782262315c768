"""Celery's connection to Redis, fitted to messages that are cheap to lose and to a Redis that comes and goes."""

from functools import cache
from typing import Any

import kombu

# In seconds. Left alone, kombu waits up to 30 between two tries.
RECONNECTING = {"interval_start": 0.25, "interval_step": 0.25, "interval_max": 3}


class BrokerConnection(kombu.Connection):
    def ensure_connection(self, *args: Any, **options: Any) -> Any:
        return super().ensure_connection(*args, **{**RECONNECTING, **options})

    def info(self) -> Any:
        """Workers broadcast this and Flower shows it, so it must not hold the sentinels' password."""
        return {**super().info(), "transport_options": {}}

    def get_transport_cls(self) -> Any:
        transport: Any = super().get_transport_cls()
        return _fitted(transport)


@cache
def _fitted(transport: Any) -> Any:
    class Channel(transport.Channel):  # type: ignore[misc]
        # The tick replaces messages in hand. Putting them back fails in an outage, and kombu then dumps them to a file.
        do_restore = False

        # These two let a worker join a full Redis, in which only flows that end can make room.

        def _size(self, queue: str) -> int:
            with self.conn_or_acquire() as client:
                return int(client.llen(queue))

        def _queue_bind(self, *binding: Any) -> None:
            try:
                super()._queue_bind(*binding)
            except self.ResponseError as error:
                # Broadcasts arrive without the note of their binding.
                if "maxmemory" not in str(error):
                    raise

    return type(transport.__name__, (transport,), {"Channel": Channel})

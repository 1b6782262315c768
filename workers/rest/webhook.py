"""Tells a URL that a flow has ended."""

import socket
import threading
from contextlib import suppress
from typing import Any

from requests.adapters import HTTPAdapter

from orchestrator.model.base import JsonObject
from orchestrator.model.http import check_url
from workers.rest.messages import CallFailed, Request, host_of
from workers.rest.transport import BodyLimits, Transport

TIMEOUT_SECS = 10


def deliver(url: str, payload: JsonObject, timeout_secs: float = TIMEOUT_SECS) -> str | None:
    """Posts once, and returns what went wrong, if anything. The error names the URL's host only."""
    try:
        url = check_url(url)
    except ValueError as error:
        return f"the URL {error}"
    adapter = _SeverableAdapter()
    deadline = threading.Timer(timeout_secs, adapter.sever)
    deadline.start()
    try:
        request = Request.carrying("POST", url, {}, payload)
        response = Transport(adapter, timeout_secs).send(request, BodyLimits(keep=0, read=0))
        problem = None if response.ok else response.summary
    except CallFailed as error:
        problem = error.failure.error
    finally:
        deadline.cancel()
        adapter.close()
    return f"{host_of(url)} did not answer within {timeout_secs:g} s" if adapter.severed else problem


class _SeverableAdapter(HTTPAdapter):
    """Lets another thread end a request. A socket's own timeout never fires while an answer drips in."""

    def __init__(self) -> None:
        super().__init__()
        self.severed = False
        self._sockets: list[socket.socket] = []

    def sever(self) -> None:
        self.severed = True
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def get_connection_with_tls_context(self, *args: Any, **kwargs: Any) -> Any:
        pool: Any = super().get_connection_with_tls_context(*args, **kwargs)
        adapter = self

        class Connection(type(pool).ConnectionCls):  # type: ignore[misc]
            def connect(self) -> None:
                super().connect()
                adapter._sockets.append(self.sock)
                if adapter.severed:
                    adapter.sever()

        pool.ConnectionCls = Connection
        return pool

"""Gunicorn's threaded worker, fitted to long streams and to paths that hold tokens."""

import logging
import os
import re
import select
import selectors
import socket
import struct
import sys
from contextlib import suppress
from typing import Any

from gunicorn import glogging, util
from gunicorn.workers.gthread import ThreadWorker

STALL_SECS = 300
GOODBYE_SECS = 2
LINGER_MS = 100
_CREDENTIALS = re.compile(r"(/api/v1/|/sign-in/|Bearer )[^\s']+", re.IGNORECASE)


class HttpWorker(ThreadWorker):  # type: ignore[misc]
    alive: bool

    def run(self) -> None:
        # The pipe ends when the arbiter dies, which wakes the main loop to free the port for its successor.
        reading, writing = self.app.lifeline
        os.close(writing)
        self.poller.register(reading, selectors.EVENT_READ, self._orphaned)
        super().run()

    def _orphaned(self, lifeline: int) -> None:
        self.poller.unregister(lifeline)
        self.alive = False

    def handle(self, conn: Any) -> object:
        if not conn.initialized:
            # A peer that neither sends nor reads would hold its thread for ever.
            for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
                with suppress(OSError):
                    conn.sock.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", STALL_SECS, 0))
        keep_open = super().handle(conn)
        while keep_open is True and self._asks_again(conn):
            keep_open = super().handle(conn)
        if not keep_open:
            # Gunicorn would wait for the peer's goodbye on its main thread, accepting nobody meanwhile.
            # A client that is still sending a refused body reads the refusal only if we take the rest.
            util.close_graceful(conn.sock, timeout=GOODBYE_SECS, max_drain=sys.maxsize)
            conn.close = lambda graceful=False: None
        return keep_open

    def _asks_again(self, conn: Any) -> bool:
        """A busy client keeps its thread, which saves two trips through the main loop for each request."""
        if not self.alive or self.nr_conns > self.cfg.threads:
            return False
        waiting = select.poll()
        waiting.register(conn.sock, select.POLLIN)
        return bool(conn.parser.unreader.buf.getvalue() or waiting.poll(LINGER_MS))

    def is_parent_alive(self) -> bool:
        """Asked once a turn of the main loop, the last turn included."""
        self.alive = self.alive and super().is_parent_alive()
        if not self.alive:
            self.set_accept_enabled(False)
            for listener in self.sockets:
                listener.close()
            self.wsgi.streams.close()
            self.murder_keepalived()
        return self.alive

    def murder_keepalived(self, force: bool = False) -> None:
        super().murder_keepalived(force or not self.alive)


class GunicornLog(glogging.Logger):  # type: ignore[misc]
    """Sends gunicorn's warnings to Skirret's own log, without the paths and keys that they quote."""

    def setup(self, cfg: Any) -> None:
        super().setup(cfg)
        self.error_log.handlers.clear()
        self.error_log.propagate = True
        self.error_log.addFilter(hide_credentials)


def hide_credentials(record: logging.LogRecord) -> bool:
    record.msg, record.args = _CREDENTIALS.sub(r"\1***", record.getMessage()), None
    return True

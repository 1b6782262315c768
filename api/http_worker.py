"""Gunicorn's threaded worker, fitted to long streams and to paths that hold tokens."""

import logging
import re
import socket
import struct
from contextlib import suppress
from typing import Any

from gunicorn import glogging, util
from gunicorn.workers.gthread import ThreadWorker

STALL_SECS = 300
_TARGET = re.compile(r"(/api/v1/|/sign-in/)\S+")


class HttpWorker(ThreadWorker):  # type: ignore[misc]
    alive: bool

    def handle(self, conn: Any) -> object:
        if not conn.initialized:
            # A peer that neither sends nor reads would hold its thread for ever.
            for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
                with suppress(OSError):
                    conn.sock.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", STALL_SECS, 0))
        keep_open = super().handle(conn)
        if not keep_open:
            # Gunicorn would wait for the peer's goodbye on its main thread, accepting nobody meanwhile.
            with suppress(OSError):
                util.close_graceful(conn.sock.dup())
                conn.sock.shutdown(socket.SHUT_RD)
        return keep_open

    def is_parent_alive(self) -> bool:
        """Asked once a turn of the main loop, the last turn included."""
        self.alive = self.alive and super().is_parent_alive()
        if not self.alive:
            self.wsgi.streams.close()
            self.murder_keepalived()
        return self.alive

    def murder_keepalived(self, force: bool = False) -> None:
        super().murder_keepalived(force or not self.alive)


class GunicornLog(glogging.Logger):  # type: ignore[misc]
    """Sends gunicorn's warnings to Skirret's own log, without the paths that they quote."""

    def setup(self, cfg: Any) -> None:
        super().setup(cfg)
        self.error_log.handlers.clear()
        self.error_log.propagate = True
        self.error_log.addFilter(hide_paths)


def hide_paths(record: logging.LogRecord) -> bool:
    record.msg, record.args = _TARGET.sub(r"\1***", record.getMessage()), None
    return True

"""Runs the API under gunicorn."""

import logging
import os
import resource
import socket
from contextlib import suppress

from gunicorn.app.base import BaseApplication

from api import janitor
from api.app import Api, create_app
from api.authentication import is_loopback
from api.http_worker import GunicornLog, HttpWorker
from orchestrator import declarations
from orchestrator.errors import InvalidInput
from orchestrator.files.store import FileStore
from orchestrator.logs import configure_logging
from orchestrator.settings import Settings

logger = logging.getLogger(__name__)

REQUEST_THREADS = 128
IDLE_CONNECTIONS = 1000
BACKLOG = 2048
WANTED_FILES = 65_536


class Server(BaseApplication):  # type: ignore[misc]
    """Takes nothing from the command line, the environment or a gunicorn.conf.py."""

    def __init__(self, app: Api, listen_fd: int) -> None:
        self._app = app
        self._settings = app.coordinator.settings
        self._listen_fd = listen_fd
        self.lifeline = os.pipe()
        super().__init__()

    def load_config(self) -> None:
        # Threads start on demand. Streams have their own cap, so they never take the last of them.
        threads = self._settings.max_open_streams + REQUEST_THREADS
        options = {
            "bind": f"fd://{self._listen_fd}",
            "workers": self._settings.api_processes,
            "worker_class": HttpWorker,
            "threads": threads,
            "worker_connections": threads + IDLE_CONNECTIONS,
            "backlog": BACKLOG,
            "keepalive": 75,
            "timeout": 120,
            "graceful_timeout": 10,
            "limit_request_line": 8190,
            "logger_class": GunicornLog,
            "loglevel": "debug" if self._settings.log_level == "debug" else "warning",
            "control_socket_disable": True,
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> Api:
        janitor.start(self._app.coordinator)
        return self._app


def run_api(settings: Settings, listener: socket.socket) -> None:
    """Blocks until SIGTERM. Takes over `listener`, a bound socket."""
    with listener:
        address, port = listener.getsockname()[:2]
        if settings.no_auth and not is_loopback(address):
            raise InvalidInput(
                "invalid_settings", f"--no-auth works on a loopback address only, not on {address}."
            )
        configure_logging(settings)
        # Built before the fork: serving processes share the memory, and bad settings end the whole API.
        app = create_app(settings)
        _check_file_store(settings)
        app.coordinator.open()
        declarations.publish(settings, app.coordinator.store)
        # Gunicorn would take it for the prefix of every path, and shell scripts use the name for their own.
        os.environ.pop("SCRIPT_NAME", None)
        _allow_many_files()
        logger.info("The API listens on %s port %d", address, port)
        _serve(Server(app, listener.detach()))


def _check_file_store(settings: Settings) -> None:
    """Opens nothing: a store that is away may come back, but a wrong address stays wrong."""
    _ = FileStore(settings).volume


def _allow_many_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = WANTED_FILES if hard == resource.RLIM_INFINITY else min(WANTED_FILES, hard)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _serve(server: Server) -> None:
    arbiter = os.getpid()
    try:
        server.run()
    except SystemExit as stop:
        if os.getpid() != arbiter:
            # A serving process is a fork, and must not unwind through the cleanup of whoever called.
            os._exit(stop.code if isinstance(stop.code, int) else 0)
        if stop.code:
            raise

"""`skirret serve`."""

import contextlib
import fcntl
import http.client
import logging
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer

from orchestrator.access import admin_key, sign_in
from orchestrator.errors import Conflict
from orchestrator.settings import Settings
from skirret.commands.options import with_settings
from skirret.local import advertised, local_address
from skirret.stack.assembly import assembled
from skirret.stack.listener import listen, listen_for_api, url_of
from skirret.terminal.output import say

log = logging.getLogger(__name__)

_GRACE_SECS = 15


@with_settings("host", "port", "concurrency", "no_auth", "integrations_dir", "token_cache", "flower_port")
def serve(
    settings: Settings,
    flower: Annotated[bool, typer.Option("--flower", help="Run Flower too.")] = False,
) -> None:
    """Run everything on this machine: the store, the API and dashboard, a coordinator and a worker.

    A part that dies is started again, and flows survive a restart. SIGTERM or Ctrl-C lets running tasks
    finish; a second one hands them back, to run after the next start.
    """
    with _sole_server(settings.data_dir):
        listener, settings = listen_for_api(settings)
        flower_listener = listen(settings.flower_host, settings.flower_port) if flower else None
        if flower_listener:
            settings.flower_url = settings.flower_url or url_of(flower_listener)
        key_source = admin_key.source(settings)
        if flower or not settings.no_auth:
            settings.api_key = admin_key.load_or_create(settings)
        with advertised(settings.data_dir, settings.listen_url), assembled(settings, listener) as stack:
            if flower_listener:
                stack.add("Flower", lambda: _run_flower(settings, flower_listener))
            stack.watch(lambda: stack.stop_requests or _answers(settings.listen_url), interval=0.05)
            if not stack.stop_requests:
                _welcome(settings, key_source, flower_listener)
            stack.watch(lambda: stack.stop_requests)
            log.warning("Stopping once running tasks have ended. Ask again to hand them back.")
            # The worker goes first: its tasks need the API for their artifacts.
            stack.stop(["worker"])
            stack.stop(["API", "coordinator", "Flower"], grace=_GRACE_SECS)


@contextlib.contextmanager
def _sole_server(data_dir: Path) -> Iterator[None]:
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (data_dir / "serve.lock").open("w") as lock:
        try:
            # Forked parts do not inherit this kind of lock.
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            at = f" at {address}" if (address := local_address(data_dir)) else ""
            message = f"A server already runs from {data_dir}{at}. Use it, or choose another --data-dir."
            raise Conflict("data_dir_in_use", message) from None
        yield


def _run_flower(settings: Settings, listener: socket.socket) -> None:
    from skirret.stack.flower import run_flower

    run_flower(settings, listener)


def _answers(url: str) -> bool:
    with contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=0.5)) as connection:
        try:
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200
        except (OSError, http.client.HTTPException):
            return False


def _welcome(settings: Settings, key_source: str, flower_listener: socket.socket | None) -> None:
    lines = {
        "Dashboard": sign_in.link(settings),
        "Admin key": "none is asked for" if settings.no_auth else f"in {key_source}",
        "Data": str(settings.data_dir),
    }
    if flower_listener:
        lines["Flower"] = f"{url_of(flower_listener)} (user admin; the password is in {key_source})"
    rows = "".join(f"\n  {name:<10} {value}" for name, value in lines.items())
    say(f"Skirret is serving at {settings.listen_url}{rows}")

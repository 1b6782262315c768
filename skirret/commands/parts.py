"""The parts of a fleet, one to a process."""

import contextlib
import os
import re
import sys
from typing import Annotated

import typer

from orchestrator.access import admin_key
from orchestrator.errors import InvalidInput
from orchestrator.formats.spelling import did_you_mean
from orchestrator.model.routes import ROUTES, Route
from orchestrator.settings import Settings
from orchestrator.settings.stack import store_socket
from skirret.commands.options import with_settings
from skirret.local import advertised, local_address
from skirret.stack.listener import listen, listen_for_api, url_of
from skirret.terminal.output import say

# The executors that have no route of their own name.
_CARRIED_BY: dict[str, Route] = {
    **dict.fromkeys(["remote", "api"], "http"),
    **dict.fromkeys(["noop", "delay", "approval", "callback", "trigger"], "control"),
}


@with_settings("host", "port", "no_auth", "integrations_dir")
def api(settings: Settings) -> None:
    """Run the API and the dashboard. Its config file declares the fleet's queues, backends and tools."""
    _expect_store(settings)
    listener, settings = listen_for_api(settings)
    from api.service import run_api

    with contextlib.ExitStack() as cleanup:
        # A host that keeps nothing on its disk need not have a data directory.
        with contextlib.suppress(OSError):
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Taking over another server's address file would leave that one unfindable after this has gone.
            if local_address(settings.data_dir) is None:
                cleanup.enter_context(advertised(settings.data_dir, settings.listen_url))
        run_api(settings, listener)


@with_settings()
def coordinator(settings: Settings) -> None:
    """Run the tick that fires timers and schedules, and recovers lost work. Two at once are safe."""
    _expect_store(settings)
    from orchestrator.coordinator.service import run_coordinator

    run_coordinator(settings)


@with_settings("concurrency", "integrations_dir", "token_cache")
def worker(
    settings: Settings,
    executors: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help=f"Any of {', '.join(ROUTES)}.  [default: all]"),
    ] = None,
    pool: Annotated[str | None, typer.Option(metavar="NAME", help="Serve only this pool's tasks.")] = None,
) -> None:
    """Run tasks. SIGTERM lets running ones finish; a second SIGTERM hands them back."""
    routes = _routes(executors) if executors else list(ROUTES)
    if pool is not None and not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,63}", pool):
        raise InvalidInput("invalid_settings", "--pool takes up to 64 letters, digits, `_` and `-`.")
    _expect_store(settings)
    settings.url = settings.url or local_address(settings.data_dir)
    from workers.service import run_worker

    run_worker(settings, routes, pool)


@with_settings()
def flower(
    settings: Settings,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Listen here.  [default: 127.0.0.1]")
    ] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="[default: 5555]")] = None,
) -> None:
    """Run Flower, Celery's monitor. Sign in as `admin`, with the admin key as the password."""
    _expect_store(settings)
    listener = listen(host or settings.flower_host, settings.flower_port if port is None else port)
    from skirret.stack.flower import run_flower

    say(
        f"Flower is serving at {url_of(listener)}. Sign in as admin, with the key in {admin_key.source(settings)}."
    )
    run_flower(settings, listener)
    sys.stderr.flush()
    # Python would wait for Flower's threads, which may be waiting for a store that has gone.
    os._exit(0)


def _routes(executors: list[str]) -> list[Route]:
    known: dict[str, Route] = {**{route: route for route in ROUTES}, **_CARRIED_BY}
    names = [name.strip() for names in executors for name in names.split(",") if name.strip()]
    for name in names or [""]:
        if name not in known:
            hint = did_you_mean(name, known) or f"; choose from {', '.join(ROUTES)}."
            raise InvalidInput("invalid_settings", f"--executors: no route carries {name!r}{hint}")
    return list(dict.fromkeys(known[name] for name in names))


def _expect_store(settings: Settings) -> None:
    """A part waits for a store that is away, but one that was never named will not come."""
    if not settings.redis_url and not store_socket(settings.data_dir).exists():
        raise InvalidInput(
            "invalid_settings",
            f"There is no store. Set SKIRRET_REDIS_URL, or first run `skirret serve` in {settings.data_dir}.",
        )

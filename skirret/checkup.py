"""The checks behind `skirret doctor`."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

from orchestrator import errors
from orchestrator.declarations import DeclaredCatalog
from orchestrator.model.backend import Backend
from orchestrator.model.base import Model
from orchestrator.model.routes import ROUTES, celery_queue
from orchestrator.settings import Settings
from orchestrator.settings.stack import store_socket
from orchestrator.store import Store
from orchestrator.store.installation import check_server, risks
from skirret.client import Client, Fleet
from skirret.client.fleet import Route
from skirret.errors import ApiError, Forbidden, Unavailable, Unreachable
from skirret.health import check_coordinator
from skirret.stack.store import find_server
from skirret.terminal.output import counted
from workers.containers.check import check_engine
from workers.hpc.check import check_backend


class Finding(Model):
    check: str
    status: Literal["ok", "warning", "failed"]
    detail: str
    remedy: str | None = None


class Checkup:
    """Asks the store where this host may reach it, and otherwise the API."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._fleet: Fleet | None = None
        self._backends = list(settings.backends)
        self.unreachable = False

    def findings(self) -> Iterator[Finding]:
        yield from self._definitions()
        yield from self._api()
        yield from self._store()
        if self._fleet:
            yield from _workers(self._fleet)
        yield self._containers()
        yield from self._clusters()

    def _definitions(self) -> Iterator[Finding]:
        try:
            count = len(DeclaredCatalog(self._settings).names("integration"))
            yield Finding(
                check="settings", status="ok", detail=f"They load, with {counted(count, 'integration')}."
            )
        except errors.SkirretError as error:
            yield Finding(check="settings", status="failed", detail=error.message, remedy="Mend that file.")

    def _api(self) -> Iterator[Finding]:
        settings = self._settings
        try:
            client = Client(settings.url, settings.api_key, data_dir=settings.data_dir, timeout=15, retries=0)
        except Unreachable as error:
            yield Finding(
                check="api", status="warning", detail=str(error), remedy="`skirret run` needs none."
            )
            return
        with client:
            try:
                self._fleet = client.workers()
                yield Finding(
                    check="api", status="ok", detail=f"{client.url} answers, and reaches its store."
                )
            except (Unreachable, ApiError) as error:
                self.unreachable = isinstance(error, Unreachable | Unavailable)
                yield Finding(check="api", status="failed", detail=str(error), remedy=_api_remedy(error))

    def _store(self) -> Iterator[Finding]:
        settings = self._settings
        try:
            if settings.redis_url or (self._fleet and store_socket(settings.data_dir).exists()):
                yield from self._inspect(Store(settings))
            elif not self._fleet and not settings.url:
                detail = f"The embedded store will be {find_server(settings)}."
                yield Finding(check="redis", status="ok", detail=detail)
        except errors.SkirretError as error:
            away = isinstance(error, errors.Unavailable) and bool(settings.redis_url)
            self.unreachable |= away
            remedy = "Check SKIRRET_REDIS_URL and its password, and that Redis runs." if away else None
            yield Finding(check="redis", status="failed", detail=error.message, remedy=remedy)

    def _inspect(self, store: Store) -> Iterator[Finding]:
        check_server(store.connection)
        detail = f"{store.connection.address} holds installation {store.installation.id}, and evicts nothing."
        yield Finding(check="redis", status="ok", detail=detail)
        for risk in risks(store.connection):
            yield Finding(check="redis", status="warning", detail=risk)
        if trouble := check_coordinator(store):
            remedy = "Run `skirret coordinator`. Timers, schedules and recovery wait for it."
            yield Finding(check="coordinator", status="failed", detail=trouble, remedy=remedy)
        else:
            yield Finding(check="coordinator", status="ok", detail="It ticks.")
        if self._fleet is None:
            routes = store.fleet.routes()
            unserved = [route.route for route in routes if route.depth and not route.workers]
            fleet = {"workers": store.fleet.workers(), "routes": routes, "unserved": unserved}
            self._fleet = Fleet.model_validate(fleet, from_attributes=True)
        # The API's config file is the one that counts.
        self._backends = self._backends or [
            Backend.model_validate(each) for each in store.catalog.all("backend").values()
        ]

    def _containers(self) -> Finding:
        if trouble := check_engine(self._settings):
            remedy = "Only container and agent tasks need it, and only on their workers' hosts."
            return Finding(check="docker", status="warning", detail=trouble, remedy=remedy)
        return Finding(check="docker", status="ok", detail="The container engine answers.")

    def _clusters(self) -> Iterator[Finding]:
        with ThreadPoolExecutor() as threads:
            troubles = threads.map(lambda backend: check_backend(self._settings, backend), self._backends)
            for backend, trouble in zip(self._backends, troubles, strict=True):
                yield Finding(
                    check=f"backend {backend.name}",
                    status="failed" if trouble else "ok",
                    detail=trouble or f"It is ready for {backend.type} jobs.",
                )


def _api_remedy(error: Exception) -> str:
    if isinstance(error, Forbidden):
        return "Set SKIRRET_API_KEY to the admin key, or to a key that has skirret:Monitor."
    if isinstance(error, Unavailable):
        return "Check that Redis runs, and the API's SKIRRET_REDIS_URL."
    return "Check --url (SKIRRET_URL), and that `skirret serve` or `skirret api` runs there."


def _workers(fleet: Fleet) -> Iterator[Finding]:
    if fleet.workers:
        total = sum(
            (Counter(slots=w.slots, busy=w.busy, draining=w.draining) for w in fleet.workers), Counter()
        )
        draining = f", {total['draining']} draining" if total["draining"] else ""
        detail = f"{counted(len(fleet.workers), 'worker')}{draining}; {total['busy']} of {total['slots']} slots busy."
        yield Finding(check="workers", status="ok", detail=detail)
    else:
        yield Finding(
            check="workers", status="failed", detail="There is none.", remedy="Run `skirret worker`."
        )
    idle = {
        name: Route(route=name, depth=0, oldest_wait_secs=0, workers=0, slots=0)
        for name in map(celery_queue, ROUTES)
    }
    for route in (idle | {route.route: route for route in fleet.routes}).values():
        if fleet.workers or route.depth:
            yield _route(route)


def _route(route: Route) -> Finding:
    check = f"route {route.route.removeprefix('skirret.')}"
    waiting = f"{counted(route.depth, 'task')} waiting"
    waiting += f", the oldest for {route.oldest_wait_secs:.0f} s" if route.depth else ""
    if route.workers:
        detail = f"{counted(route.workers, 'worker')}, {counted(route.slots, 'slot')}, {waiting}."
        return Finding(check=check, status="ok", detail=detail)
    _, executor, *pool = route.route.split(".")
    remedy = f"Run `skirret worker --executors {executor}{f' --pool {pool[0]}' if pool else ''}`."
    status: Literal["warning", "failed"] = "failed" if route.depth else "warning"
    return Finding(check=check, status=status, detail=f"No worker serves it; {waiting}.", remedy=remedy)

"""Chooses, for blobs and artifacts alike, between the file store itself and the API."""

import stat
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from orchestrator.errors import Unavailable
from orchestrator.files.artifacts import StoredArtifacts
from orchestrator.files.blobs import Blobs
from orchestrator.files.disk_folder import DiskFolder
from orchestrator.files.folder import Folder
from orchestrator.files.store import FileStore
from orchestrator.settings import Settings
from workers.files.checkout import Checkout, is_empty, make_directory, screen
from workers.files.mirror import Mirror

if TYPE_CHECKING:
    from orchestrator.store import Store
    from workers.files.remote import ApiFiles

S3_RECHECK_SECS = 30
PATIENCE_SECS = 20

T = TypeVar("T")


class WorkerFiles:
    """Keeps no state that other processes need, so `tidy` may run in another one than `checkout`."""

    def __init__(self, settings: Settings, store: "Store") -> None:
        self._settings = settings
        self._store = store
        self._files = FileStore(settings)
        self._stored_folder = lru_cache(64)(self._files.artifacts)
        self._direct = False
        self._next_check = 0.0

    @property
    def blobs(self) -> Blobs:
        return self

    def put(self, flow_id: str, name: str, data: bytes) -> None:
        self._patiently(lambda: self._blob_home().put(flow_id, name, data))

    def get(self, flow_id: str, name: str) -> bytes:
        return self._patiently(lambda: self._blob_home().get(flow_id, name))

    def names(self, flow_id: str, folder: str) -> list[str]:
        return self._patiently(lambda: self._blob_home().names(flow_id, folder))

    def checkout(self, flow_id: str, revision: int) -> Checkout:
        """The flow's artifact directory, at least as recent as `revision`."""
        if self._files.directory is not None and self._is_direct():
            folder = self._stored_folder(flow_id)
            assert isinstance(folder, DiskFolder)
            if (modified := _modified(folder.path)) is None:
                make_directory(folder.path)
                modified = _modified(folder.path)
            return Checkout(folder.path, partial(self._commit_in_place, flow_id, revision, folder, modified))
        mirror = Mirror(self._mirrors / flow_id)
        origin = partial(self._origin, flow_id)
        self._patiently(partial(mirror.pull, origin, revision))
        push = partial(mirror.push, origin, self._settings.max_artifact_bytes)
        return Checkout(mirror.path, lambda: self._patiently(push))

    def tidy(self) -> None:
        """Removes this host's copies of the artifacts of flows that have ended."""
        with suppress(FileNotFoundError):
            for home in self._mirrors.iterdir():
                Mirror(home).discard_if(partial(self._has_ended, home.name))

    def _commit_in_place(self, flow_id: str, revision: int, folder: DiskFolder, modified: int | None) -> None:
        if revision == 0 and is_empty(folder.path):
            # If it was used meanwhile, this task may have deleted what a parallel one had stored.
            untouched = _modified(folder.path) == modified
            if untouched or self._store.flows.get(flow_id).artifacts_revision == 0:
                return
        _, refusal = screen(folder, self._settings.max_artifact_bytes)
        self._store.flows.touch_artifacts(flow_id)
        if refusal:
            raise refusal

    def _patiently(self, step: Callable[[], T]) -> T:
        """Rides out a restart of the API, which would otherwise cost a task that has already run."""
        deadline = time.monotonic() + min(self._settings.lease_secs, PATIENCE_SECS)
        pause = 0.05
        while time.monotonic() + pause < deadline:
            with suppress(Unavailable):
                return step()
            time.sleep(pause)
            pause = min(2 * pause, 1)
        return step()

    def _has_ended(self, flow_id: str) -> bool:
        flow = self._store.flows.confirmed([flow_id]).get(flow_id)
        return flow is None or flow.state != "running"

    def _blob_home(self) -> Blobs:
        return self._files if self._is_direct() else self._api

    def _origin(self, flow_id: str) -> Folder:
        if self._is_direct():
            flow = self._store.flows.get(flow_id)
            return StoredArtifacts(self._files, self._store, flow, self._settings.max_artifact_bytes)
        return self._api.artifacts(flow_id)

    def _is_direct(self) -> bool:
        # Only a yes is final: the worker may have started before the API marked the store.
        if not self._direct and time.monotonic() >= self._next_check:
            with suppress(Unavailable):
                self._direct = self._installation in self._files.installations()
            if self._files.directory is None:
                self._next_check = time.monotonic() + S3_RECHECK_SECS
        return self._direct

    @cached_property
    def _installation(self) -> str:
        return self._store.installation.id

    @cached_property
    def _mirrors(self) -> Path:
        return self._settings.data_dir.absolute() / "mirrors" / self._installation

    @cached_property
    def _api(self) -> "ApiFiles":
        from workers.files.remote import ApiFiles

        return ApiFiles(self._settings, self._store)


def _modified(path: Path) -> int | None:
    """None unless it is a directory."""
    try:
        status = path.lstat()
    except OSError:
        return None
    return status.st_mtime_ns if stat.S_ISDIR(status.st_mode) else None

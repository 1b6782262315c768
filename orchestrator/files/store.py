"""The file store. It holds `blobs/<flow>/`, `artifacts/<flow>/` and a marker in `installations/`."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Literal

from orchestrator.errors import InvalidInput, NotFound
from orchestrator.files.disk import DiskVolume
from orchestrator.files.folder import Folder
from orchestrator.files.names import check_name
from orchestrator.files.volume import Volume
from orchestrator.settings import Settings

Area = Literal["blobs", "artifacts"]


class FileStore:
    def __init__(self, settings: Settings) -> None:
        self._url = settings.file_store_url

    @cached_property
    def directory(self) -> Path | None:
        """Where the store is, unless it is on S3."""
        if self._url.startswith("s3://"):
            return None
        path = self._url.removeprefix("file://")
        if "://" in path:
            message = f"file_store must be a directory or an s3:// URL, not {path.partition('://')[0]}://."
            raise InvalidInput("invalid_settings", message)
        return Path(path).expanduser().absolute()

    @cached_property
    def volume(self) -> Volume:
        if self.directory is not None:
            return DiskVolume(self.directory)
        from orchestrator.files.s3 import S3Volume

        return S3Volume(self._url)

    def put(self, flow_id: str, name: str, data: bytes) -> None:
        self.put_chunks(flow_id, name, [data])

    def put_chunks(self, flow_id: str, name: str, chunks: Iterable[bytes]) -> None:
        self.volume.write(f"{_key('blobs', flow_id)}/{check_name(name)}", chunks)

    def get(self, flow_id: str, name: str) -> bytes:
        data = self.volume.read(f"{_key('blobs', flow_id)}/{check_name(name)}")
        if data is None:
            raise NotFound("blob", name)
        return data

    def names(self, flow_id: str, folder: str) -> list[str]:
        folder = check_name(folder.rstrip("/"))
        return [f"{folder}/{name}" for name in self.volume.children(f"{_key('blobs', flow_id)}/{folder}")]

    def artifacts(self, flow_id: str) -> Folder:
        return self.volume.folder(_key("artifacts", flow_id))

    def flow_ids(self, area: Area) -> list[str]:
        return self.volume.children(area)

    def remove(self, area: Area, flow_id: str) -> None:
        self.volume.remove_tree(_key(area, flow_id))

    def remove_empty_artifacts(self, flow_id: str) -> bool:
        return self.volume.remove_if_empty(_key("artifacts", flow_id))

    def mark(self, installation: str) -> None:
        """Tells workers that this is the store that the API reads."""
        if installation not in self.installations():
            self.volume.write(f"installations/{installation}", [installation.encode()])

    def installations(self) -> list[str]:
        return self.volume.children("installations")


def _key(area: Area, flow_id: str) -> str:
    if flow_id in ("", ".", "..") or "/" in flow_id:
        raise NotFound("flow", flow_id)
    return f"{area}/{flow_id}"

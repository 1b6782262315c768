"""`Client.artifacts`, and downloading."""

import io
import os
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import IO

from skirret.client.resource import API, Resource
from skirret.client.transport import Transport, segment

Destination = str | os.PathLike[str] | IO[bytes]


def flow_path(flow_id: str) -> str:
    return f"{API}/flows/{segment(flow_id)}"


def download(
    transport: Transport, path: str, destination: Destination, params: Mapping[str, object] | None = None
) -> None:
    """Streams an answer. A named file appears whole or not at all."""
    if not isinstance(destination, str | os.PathLike):
        with transport.stream(path, params=params) as chunks:
            destination.writelines(chunks)
        return
    if os.path.exists(destination) and not os.path.isfile(destination):
        # A device or a pipe must be written to, never replaced.
        with open(destination, "wb") as device:
            download(transport, path, device, params)
        return
    target = Path(destination).resolve()
    draft = target.with_name(f".download-{secrets.token_hex(8)}")
    try:
        file = draft.open("xb")
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(destination)) from None
    try:
        with file:
            download(transport, path, file, params)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


class Artifacts(Resource):
    def get(self, flow_id: str, name: str) -> bytes:
        content = io.BytesIO()
        self.download(flow_id, name, content)
        return content.getvalue()

    def download(self, flow_id: str, name: str, destination: Destination) -> None:
        """Streams it to a path or an open file."""
        download(self._transport, _path(flow_id, name), destination)

    def put(self, flow_id: str, name: str, content: bytes | os.PathLike[str] | IO[bytes]) -> None:
        """Stores bytes, or streams a `Path` or an open file."""
        if isinstance(content, os.PathLike):
            with open(content, "rb") as file:
                self.put(flow_id, name, file)
            return
        headers = {"Content-Type": "application/octet-stream"}
        self._transport.send("PUT", _path(flow_id, name), data=content, headers=headers)

    def list(self, flow_id: str) -> list[str]:
        return list(self._transport.request("GET", f"{flow_path(flow_id)}/artifacts"))


def _path(flow_id: str, name: str) -> str:
    return f"{flow_path(flow_id)}/artifacts/{segment(name)}"

"""The connection that carries a container's output.

The SDK's own reader waits on the raw socket, and so misses what TLS has already decrypted.
"""

import struct
from collections.abc import Iterator
from typing import Literal

from docker import APIClient

_HEADER = struct.Struct(">BxxxL")
_STDERR = 2
_CHUNK_BYTES = 64 * 1024


class Attachment:
    def __init__(self, api: APIClient, container: str) -> None:
        self._opened = api.attach_socket(container)
        # A file around the socket, but for TLS and SSH.
        self._socket = getattr(self._opened, "_sock", self._opened)
        self._socket.settimeout(None)

    def __iter__(self) -> Iterator[tuple[Literal["stdout", "stderr"], bytes]]:
        while len(header := b"".join(self._read(_HEADER.size))) == _HEADER.size:
            stream, size = _HEADER.unpack(header)
            for data in self._read(size):
                yield "stderr" if stream == _STDERR else "stdout", data

    def close(self) -> None:
        self._opened._response.close()
        self._opened.close()

    def _read(self, size: int) -> Iterator[bytes]:
        while size and (data := self._socket.recv(min(size, _CHUNK_BYTES))):
            size -= len(data)
            yield data

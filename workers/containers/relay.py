"""An HTTP relay that opens one URL, and what lies beneath it, to whoever knows the relay's key."""

import secrets
import select
import socket
import sys
import threading
from contextlib import suppress
from typing import Self
from urllib.parse import unquote, urlsplit

_IP_FREEBIND = 15
_MAX_HEAD_BYTES = 64 * 1024
_MAX_CONNECTIONS = 64
_HEAD_SECS = 30
_REPLACED_HEADERS = (b"host", b"connection", b"keep-alive", b"upgrade")


class Relay:
    """`/{key}/rest` goes to `{target}/rest`. Bodies pass as they are, so they may be of any size."""

    def __init__(self, target: str, address: str) -> None:
        self._target = urlsplit(target)
        self.key = secrets.token_urlsafe(24)
        self._listener = socket.socket()
        if sys.platform == "linux":
            # Podman gives its bridge an address only when the first container joins it.
            self._listener.setsockopt(socket.IPPROTO_IP, _IP_FREEBIND, 1)
        self._listener.bind((address, 0))
        self._listener.listen(_MAX_CONNECTIONS)
        self.port: int = self._listener.getsockname()[1]
        self._closing, self._close_signal = socket.socketpair()
        self._open: set[socket.socket] = set()
        self._room = threading.Semaphore(_MAX_CONNECTIONS)
        self._acceptor = threading.Thread(target=self._accept, daemon=True)

    def __enter__(self) -> Self:
        self._acceptor.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._close_signal.close()
        self._room.release()
        self._acceptor.join()
        self._listener.close()
        self._closing.close()
        for connection in self._open.copy():
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        ready = select.poll()
        ready.register(self._listener, select.POLLIN)
        ready.register(self._closing, select.POLLIN)
        while self._room.acquire() and self._closing.fileno() not in dict(ready.poll()):
            try:
                client, _ = self._listener.accept()
            except OSError:
                self._room.release()
                continue
            self._open.add(client)
            threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with client, suppress(OSError):
            head, body = _read_head(client)
            if (request := self._rewritten(head)) is None:
                _answer(client, "404 Not Found")
            else:
                self._forward(client, request + body)
        self._open.discard(client)
        self._room.release()

    def _rewritten(self, head: bytes) -> bytes | None:
        lines = head.split(b"\r\n")
        words = lines[0].split(b" ")
        if len(words) != 3 or any(b"\n" in line or b"\r" in line for line in lines):
            return None
        method, path, version = words
        prefix = f"/{self.key}".encode()
        rest = path[len(prefix) :]
        if not secrets.compare_digest(path[: len(prefix)], prefix) or rest[:1] not in (b"", b"/", b"?"):
            return None
        if ".." in unquote(rest.partition(b"?")[0]).split("/"):
            return None
        kept = [
            line for line in lines[1:] if line.partition(b":")[0].strip().lower() not in _REPLACED_HEADERS
        ]
        return b"\r\n".join(
            [
                b" ".join([method, self._target.path.rstrip("/").encode() + rest or b"/", version]),
                b"Host: " + self._target.netloc.encode(),
                # One request for each connection, so that none gets past the check above.
                b"Connection: close",
                *kept,
                b"\r\n",
            ]
        )

    def _forward(self, client: socket.socket, request: bytes) -> None:
        try:
            server = socket.create_connection((self._target.hostname, self._target.port or 80))
        except OSError as error:
            _answer(client, "502 Bad Gateway", f"Nothing answers at {self._target.netloc}: {error.strerror}")
            return
        self._open.add(server)
        upload = threading.Thread(target=_pump, args=(client, server, request), daemon=True)
        with server:
            upload.start()
            _pump(server, client)
            upload.join()
        self._open.discard(server)


def _read_head(client: socket.socket) -> tuple[bytes, bytes]:
    client.settimeout(_HEAD_SECS)
    data = b""
    while b"\r\n\r\n" not in data:
        if len(data) > _MAX_HEAD_BYTES or not (more := client.recv(_MAX_HEAD_BYTES)):
            raise ConnectionAbortedError
        data += more
    client.settimeout(None)
    head, _, body = data.partition(b"\r\n\r\n")
    return head, body


def _pump(source: socket.socket, sink: socket.socket, first: bytes = b"") -> None:
    with suppress(OSError):
        sink.sendall(first)
        while data := source.recv(256 * 1024):
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_WR)


def _answer(client: socket.socket, status: str, text: str = "") -> None:
    body = (text or status).encode()
    head = f"HTTP/1.1 {status}\r\nContent-Length: {len(body)}\r\nConnection: close\r\n\r\n"
    client.sendall(head.encode() + body)
    # Closing on unread data would reset the connection, and the answer with it.
    client.shutdown(socket.SHUT_WR)
    client.settimeout(_HEAD_SECS)
    while client.recv(256 * 1024):
        pass

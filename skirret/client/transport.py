"""HTTP with the server: its errors as exceptions, and retries where they are safe."""

import contextlib
import itertools
import os
import random
import time
from collections.abc import Iterator, Mapping
from json import dumps, loads
from typing import IO, Any
from urllib.parse import quote, urlencode

import urllib3
from urllib3.exceptions import ConnectTimeoutError, HTTPError, ProxyError, SSLError

from skirret import errors
from skirret.client.connections import Connections

_REFUSALS: dict[int, type[errors.ApiError]] = {
    400: errors.InvalidInput, 413: errors.InvalidInput, 401: errors.Forbidden, 403: errors.Forbidden,
    404: errors.NotFound, 409: errors.Conflict, 429: errors.QueueFull,
    502: errors.Unavailable, 503: errors.Unavailable, 504: errors.Unavailable, 507: errors.Unavailable,
}  # fmt: skip
_PASSING = (502, 503, 504)
_ONCE = urllib3.Retry(False)
_CHUNK_BYTES = 1 << 20
_CONNECT_SECS = 5
_LONGEST_PAUSE_SECS = 5


def segment(text: str) -> str:
    """One part of a path, whatever it holds."""
    # An HTTP library would resolve these two, and an empty part would name another route.
    if text in ("", ".", ".."):
        raise errors.InvalidInput(400, "invalid_request", f"{text!r} cannot be used as a name.")
    return quote(text, safe="", errors="surrogateescape")


def pause(failures: int, asked: float | None = None) -> None:
    time.sleep(min(asked or 0.2 * 2 ** min(failures, 5) * random.uniform(0.5, 1), _LONGEST_PAUSE_SECS))


class Transport:
    """On urllib3 itself: through `requests`, a call would cost more than twice the CPU."""

    def __init__(self, url: str, api_key: str | None, *, timeout: float, retries: int) -> None:
        self.url = _checked(url)
        self.answered = False
        """Whether the server has ever granted a request."""
        self._connections = Connections(self.url)
        self._headers = {**self._connections.headers, "User-Agent": "skirret"}
        if api_key:
            self._headers["Authorization"] = f"Bearer {_printable(api_key.strip(), 'API key')}"
        self._timeout = timeout
        self._retries = retries

    def close(self) -> None:
        self._connections.close()

    def request(self, method: str, path: str, **options: Any) -> Any:
        """The answer's JSON, or None if it has no body. Takes the options of `send`."""
        body = self.send(method, path, **options).data
        try:
            return loads(body) if body else None
        except ValueError:
            raise errors.Unreachable(f"What answers at {self.url} is not a Skirret server.") from None

    @contextlib.contextmanager
    def stream(self, path: str, **options: Any) -> Iterator[Iterator[bytes]]:
        """A GET whose body is read as it comes."""
        response = self.send("GET", path, stream=True, **options)
        try:
            yield iter(lambda: response.read1(_CHUNK_BYTES), b"")
        except HTTPError as error:
            raise errors.Unreachable(f"The answer from {self.url} broke off: {_cause(error)}.") from error
        finally:
            response.close()
            response.release_conn()

    def send(
        self,
        method: str,
        path: str,
        *,
        params: Mapping[str, object] | None = None,
        json: object = None,
        data: bytes | IO[bytes] | None = None,
        headers: Mapping[str, str] | None = None,
        repeatable: bool | None = None,
        patience: float = 0,
        stream: bool = False,
    ) -> urllib3.BaseHTTPResponse:
        """`repeatable` says that arriving twice does no harm; `patience` is added to the timeout."""
        headers = self._headers | {name: _printable(text, name) for name, text in (headers or {}).items()}
        if repeatable is None:
            repeatable = method in ("GET", "PUT", "PATCH") or "Idempotency-Key" in headers
        if json is not None:
            data, headers["Content-Type"] = dumps(json, allow_nan=False).encode(), "application/json"
        file = None if data is None or isinstance(data, bytes) else data
        start = file.tell() if file and file.seekable() else None
        if file and start is not None:
            headers["Content-Length"] = str(file.seek(0, os.SEEK_END) - start)
        retries = 0 if file and start is None else self._retries
        target = self._connections.prefix + _with_query(path, params or {})
        timeout = urllib3.Timeout(connect=min(_CONNECT_SECS, self._timeout), read=self._timeout + patience)
        for failures in itertools.count():
            if file and start is not None:
                file.seek(start)
            try:
                response = self._connections.pool.urlopen(
                    method, target, data, headers, retries=_ONCE, redirect=False, assert_same_host=False,
                    timeout=timeout, preload_content=not stream,
                )  # fmt: skip
                if response.status < 300:
                    break
                refusal = self._refusal(response)
            except HTTPError as error:
                # A refused connection is a ConnectTimeoutError too.
                never_sent = isinstance(error, ConnectTimeoutError | ProxyError)
                if failures >= retries or isinstance(error, SSLError) or not (repeatable or never_sent):
                    raise errors.Unreachable(
                        f"Cannot reach Skirret at {self.url}: {_cause(error)}."
                    ) from error
                pause(failures)
                continue
            if failures >= retries or not repeatable or response.status not in _PASSING:
                raise refusal
            pause(failures, getattr(refusal, "retry_after", None))
        self.answered = True
        return response

    def _refusal(self, response: urllib3.BaseHTTPResponse) -> errors.SkirretError:
        status = response.status
        try:
            body = loads(response.data)
            code, message = str(body["error"]), str(body["message"])
            details = [errors.Problem(each["place"], each["message"]) for each in body.get("details") or []]
        except (ValueError, KeyError, TypeError):
            code, message, details = f"http_{status}", f"{self.url} answered {status} {response.reason}.", []
            if location := response.get_redirect_location():
                return errors.Unreachable(f"{message} It points to {location}.")
            if status in (404, 405, 501):
                return errors.Unreachable(f"{message} That is not a Skirret server's address.")
        asked = response.headers.get("Retry-After", "")
        kind = _REFUSALS.get(status, errors.ApiError)
        return kind(status, code, message, details, float(asked) if asked.isdecimal() else None)


def _checked(url: str) -> str:
    """A server's address, forgiving a missing scheme and a trailing `/api/v1`."""
    with contextlib.suppress(ValueError):
        parts = urllib3.util.parse_url(url.strip() if "://" in url else f"http://{url.strip()}")
        if (
            parts.scheme in ("http", "https")
            and parts.host
            and not (parts.query or parts.fragment or parts.auth)
        ):
            return parts.url.rstrip("/").removesuffix("/api/v1")
    raise errors.InvalidInput(400, "invalid_url", "The server's URL must look like http://HOST:PORT.")


def _printable(header: str, name: str) -> str:
    if not (header.isascii() and header.isprintable()):
        raise errors.InvalidInput(400, "invalid_request", f"The {name} must be printable ASCII.")
    return header


def _with_query(path: str, params: Mapping[str, object]) -> str:
    words = {
        name: str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in params.items()
        if value is not None
    }
    query = urlencode(words, errors="surrogateescape")
    return f"/{path.removeprefix('/')}{'' if not query else '&' if '?' in path else '?'}{query}"


def _cause(error: BaseException) -> str:
    """The innermost error says in two words what the outermost says in forty."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return (getattr(error, "strerror", None) or str(error) or type(error).__name__).rstrip(".")

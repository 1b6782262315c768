"""HTTP with the server: its errors as exceptions, and retries where they are safe."""

import contextlib
import itertools
import random
import time
from collections.abc import Iterator, Mapping
from typing import IO, Any
from urllib.parse import quote, urlsplit

import requests
from urllib3.exceptions import ConnectTimeoutError

from skirret import errors
from skirret.local import is_loopback

_REFUSALS: dict[int, type[errors.ApiError]] = {
    400: errors.InvalidInput, 413: errors.InvalidInput, 401: errors.Forbidden, 403: errors.Forbidden,
    404: errors.NotFound, 409: errors.Conflict, 429: errors.QueueFull,
    502: errors.Unavailable, 503: errors.Unavailable, 504: errors.Unavailable, 507: errors.Unavailable,
}  # fmt: skip
_PASSING = (502, 503, 504)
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
    def __init__(self, url: str, api_key: str | None, *, timeout: float, retries: int) -> None:
        self.url = _checked(url)
        self._authorization = _bearer(api_key.strip()) if api_key else None
        self._timeout = timeout
        self._retries = retries
        self._session = requests.Session()
        # As `auth`, the key cannot be displaced by an entry in ~/.netrc.
        self._session.auth = self._authorize
        # A proxy from the environment would see the key, and could not reach this machine's loopback.
        self._session.trust_env = not (self.url.startswith("http:") and is_loopback(self.url))

    def close(self) -> None:
        self._session.close()

    def request(self, method: str, path: str, **options: Any) -> Any:
        """The answer's JSON, or None if it has no body. Takes the options of `send`."""
        response = self.send(method, path, **options)
        try:
            return response.json() if response.content else None
        except ValueError:
            raise errors.Unreachable(f"What answers at {self.url} is not a Skirret server.") from None

    @contextlib.contextmanager
    def stream(self, path: str, **options: Any) -> Iterator[requests.Response]:
        """A GET whose body is read as it comes."""
        with self.send("GET", path, stream=True, **options) as response:
            try:
                yield response
            except requests.RequestException as error:
                raise errors.Unreachable(f"The answer from {self.url} broke off: {_cause(error)}.") from error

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
    ) -> requests.Response:
        """`repeatable` says that arriving twice does no harm; `patience` is added to the timeout."""
        if repeatable is None:
            repeatable = method in ("GET", "PUT", "PATCH") or "Idempotency-Key" in (headers or {})
        file = None if data is None or isinstance(data, bytes) else data
        start = file.tell() if file and file.seekable() else None
        retries = 0 if file and start is None else self._retries
        query = {name: _word(value) for name, value in (params or {}).items() if value is not None}
        for failures in itertools.count():
            if file and start is not None:
                file.seek(start)
            try:
                response = self._session.request(
                    method,
                    self.url + path,
                    params=query,
                    json=json,
                    data=data,
                    headers=headers,
                    timeout=(min(_CONNECT_SECS, self._timeout), self._timeout + patience),
                    allow_redirects=False,
                    stream=stream,
                )
            except (
                requests.ConnectionError,
                requests.Timeout,
                requests.exceptions.ChunkedEncodingError,
            ) as e:
                if failures >= retries or not (repeatable or _never_sent(e)):
                    raise errors.Unreachable(f"Cannot reach Skirret at {self.url}: {_cause(e)}.") from e
                pause(failures)
                continue
            if response.status_code < 300:
                break
            refusal = self._refusal(response)
            if failures >= retries or not repeatable or response.status_code not in _PASSING:
                raise refusal
            pause(failures, getattr(refusal, "retry_after", None))
        return response

    def _authorize(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        if self._authorization:
            request.headers["Authorization"] = self._authorization
        return request

    def _refusal(self, response: requests.Response) -> errors.SkirretError:
        status = response.status_code
        try:
            body = response.json()
            code, message = str(body["error"]), str(body["message"])
            details = [errors.Problem(each["place"], each["message"]) for each in body.get("details") or []]
        except (ValueError, KeyError, TypeError):
            code, message, details = f"http_{status}", f"{self.url} answered {status} {response.reason}.", []
            if response.is_redirect:
                return errors.Unreachable(f"{message} It points to {response.headers['Location']}.")
            if status in (404, 405, 501):
                return errors.Unreachable(f"{message} That is not a Skirret server's address.")
        asked = response.headers.get("Retry-After", "")
        kind = _REFUSALS.get(status, errors.ApiError)
        return kind(status, code, message, details, float(asked) if asked.isdecimal() else None)


def _checked(url: str) -> str:
    """A server's address, forgiving a missing scheme and a trailing `/api/v1`."""
    whole = url.strip() if "://" in url else f"http://{url.strip()}"
    try:
        parts = urlsplit(whole)
        requests.Request("GET", whole).prepare()
        if parts.scheme in ("http", "https") and not (parts.query or parts.fragment or parts.username):
            return whole.rstrip("/").removesuffix("/api/v1")
    except ValueError:
        pass
    raise errors.InvalidInput(400, "invalid_url", "The server's URL must look like http://HOST:PORT.")


def _bearer(api_key: str) -> str:
    if not (api_key.isascii() and api_key.isprintable()):
        raise errors.InvalidInput(400, "invalid_key", "The API key must be printable ASCII.")
    return f"Bearer {api_key}"


def _word(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _never_sent(error: requests.RequestException) -> bool:
    # A refused connection is a ConnectTimeoutError too.
    return bool(error.args) and isinstance(getattr(error.args[0], "reason", None), ConnectTimeoutError)


def _cause(error: BaseException) -> str:
    """The innermost error says in two words what the outermost says in forty."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return (getattr(error, "strerror", None) or str(error) or type(error).__name__).rstrip(".")

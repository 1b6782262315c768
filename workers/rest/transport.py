"""Sends requests, and reads responses within bounds.

It drives requests' adapter with no `Session`: a session would keep cookies, read `~/.netrc`, and
load the whole body of a redirect into memory.
"""

import os
import ssl
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import requests
import urllib3
from requests.adapters import HTTPAdapter
from requests.structures import CaseInsensitiveDict
from requests.utils import get_environ_proxies

from workers.rest.messages import CallFailed, Request, Response, host_of
from workers.rest.redirects import HoldsSecret, redirected

CONNECT_SECS = 30
MAX_REDIRECTS = 10
# A server may close an idle connection just as a request is written, and a POST cannot be sent again.
MAX_IDLE_SECS = 1
_CHUNK_BYTES = 64 * 1024
_DEFAULT_HEADERS = {"User-Agent": "skirret", "Accept": "*/*", "Accept-Encoding": "gzip, deflate"}


@dataclass(frozen=True, slots=True)
class BodyLimits:
    keep: int
    """The bytes to hold in memory."""
    read: int
    """Past this many, the response is taken to be endless. With 0 the body is left unread."""


class Transport:
    """It sets no deadline: its caller interrupts it."""

    def __init__(self, adapter: HTTPAdapter | None = None, connect_secs: float = CONNECT_SECS) -> None:
        self._adapter = adapter or HTTPAdapter()
        self._connect_secs = connect_secs
        self._last_used = 0.0

    def send(
        self,
        request: Request,
        limits: BodyLimits,
        holds_secret: HoldsSecret = lambda text: False,
        on_redirect: Callable[[Response, Request], None] = lambda response, following: None,
    ) -> Response:
        """Follows redirects. Raises `CallFailed` if no whole response comes."""
        if time.monotonic() - self._last_used > MAX_IDLE_SECS:
            self._adapter.close()
        for _ in range(MAX_REDIRECTS + 1):
            try:
                with self._open(request) as raw:
                    head = Response(request, raw.status_code, raw.reason or "", raw.headers, b"", cut=False)
                    following = redirected(head, holds_secret)
                    if following is None:
                        response = _read_body(head, raw.raw, limits)
                        self._last_used = time.monotonic()
                        return response
            except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
                raise _explain(error, request) from None
            on_redirect(head, following)
            request = following
        raise CallFailed(f"{host_of(request.url)} redirected more than {MAX_REDIRECTS} times")

    def _open(self, request: Request) -> requests.Response:
        headers = CaseInsensitiveDict[str | bytes](_DEFAULT_HEADERS)
        headers.update({name: value.encode() for name, value in request.headers.items()})
        for framing in ("Content-Length", "Transfer-Encoding"):
            headers.pop(framing, None)
        prepared = requests.Request(request.method, request.url, headers, data=request.body).prepare()
        return self._adapter.send(
            prepared,
            stream=True,
            timeout=(self._connect_secs, None),
            verify=os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("SSL_CERT_FILE") or True,
            proxies=get_environ_proxies(request.url),
        )


def _read_body(head: Response, stream: urllib3.HTTPResponse, limits: BodyLimits) -> Response:
    body, size = bytearray(), 0
    while limits.read and (chunk := stream.read(_CHUNK_BYTES, decode_content=True)):
        body += chunk[: limits.keep - len(body)]
        size += len(chunk)
        if size > limits.read:
            limit = f"{limits.read:,} bytes (max_response_bytes)"
            raise CallFailed(f"{head.summary} with a body that had not ended after {limit}")
    return Response(head.request, head.status, head.reason, head.headers, bytes(body), size > len(body))


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _explain(error: Exception, request: Request) -> CallFailed:
    """In our own words: the libraries' messages quote the URL and the headers, tokens included."""
    host, causes = host_of(request.url), list(_causes(error))
    for cause in causes:
        if isinstance(cause, ssl.SSLCertVerificationError):
            advice = "to trust a private authority, set REQUESTS_CA_BUNDLE on the worker"
            return CallFailed(f"the certificate of {host} is not trusted: {cause.verify_message}; {advice}")
    if isinstance(error, ValueError):
        return CallFailed(f"the request to {host} is not valid HTTP ({type(error).__name__})")
    if isinstance(error, urllib3.exceptions.DecodeError):
        reason = "the response is not compressed as its Content-Encoding says"
    elif isinstance(error, urllib3.exceptions.ProtocolError):
        reason = "the connection broke before the response ended"
    elif isinstance(error, requests.Timeout):
        reason = "the connection timed out"
    else:
        known = (each.strerror for each in reversed(causes) if isinstance(each, OSError) and each.strerror)
        if isinstance(causes[-1], ConnectionError):
            reason = next(known, "the connection was closed with no response")
        elif isinstance(error, requests.RequestException):
            reason = next(known, "the answer is not valid HTTP")
        else:
            reason = str(error)
    through = " through its proxy" if isinstance(error, requests.exceptions.ProxyError) else ""
    return CallFailed(f"{request.method} to {host}{through} failed: {reason}", retryable=True)

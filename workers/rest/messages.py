"""A request, a response, and the error that ends a call."""

import codecs
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from email.message import Message
from urllib.parse import quote, unquote_plus, urlencode, urlsplit

from pydantic_core import from_json

from orchestrator.model.base import Json
from orchestrator.model.outcomes import Failed

FORM = "application/x-www-form-urlencoded"
_DEFAULT_PORTS = {"http": 80, "https": 443}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# An escaped backslash and a whole surrogate pair match first, so that only a lone half is left for the group.
_SURROGATE_ESCAPE = re.compile(r"\\\\|\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)", re.IGNORECASE)


class CallFailed(Exception):
    """Ends the task with `failure`."""

    def __init__(self, error: str, *, retryable: bool = False, output: Json = None, retry_after: float = 0):
        super().__init__(error)
        self.failure = Failed(error, retryable, output, retry_after)


@dataclass(frozen=True, slots=True)
class Request:
    method: str
    url: str
    headers: Mapping[str, str] = field(default_factory=dict)
    body: bytes | None = None
    confined: bool = False
    """It is of no use without its credentials, so a redirect to another host is an error."""
    may_become_get: bool = False
    """A POST that meets a 301 or 302 goes on as a GET, as in a browser."""

    @classmethod
    def carrying(cls, method: str, url: str, headers: Mapping[str, str], body: Json) -> "Request":
        """A request whose body is JSON, unless its `Content-Type` asks for a form or for plain text."""
        if body is None:
            return cls(method, url, headers)
        declared = next((value for name, value in headers.items() if name.lower() == "content-type"), None)
        if declared is None:
            headers = {**headers, "Content-Type": "application/json"}
        media_type = _media_type(declared or "application/json")
        if media_type == FORM and isinstance(body, dict):
            text = encode_query(body)
        elif isinstance(body, str) and not _is_json(media_type):
            text = body
        else:
            text = compact_json(body)
        return cls(method, url, headers, text.encode(errors="replace"))


@dataclass(frozen=True, slots=True)
class Response:
    request: Request
    """The last one sent, after any redirects."""
    status: int
    reason: str
    headers: Mapping[str, str]
    body: bytes
    cut: bool
    """`body` is only the start of what came."""

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    @property
    def summary(self) -> str:
        return f"{host_of(self.request.url)} answered HTTP {self.status} {self.reason[:80]}".rstrip()

    @property
    def claims_json(self) -> bool:
        return _is_json(_media_type(self.headers.get("Content-Type", "")))

    def text(self) -> str:
        """By the byte-order mark, else the declared charset, else UTF-8. What does not decode is U+FFFD."""
        header = Message()
        header["Content-Type"] = self.headers.get("Content-Type", "")
        marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if self.body.startswith(mark)), None)
        try:
            text = self.body.decode(marked or header.get_content_charset("utf-8"), "replace")
            text.encode()  # Some codecs can yield half a surrogate pair, which could not be stored.
        except (LookupError, ValueError):
            return self.body.decode(errors="replace")
        return text

    def json(self) -> Json:
        """Raises `ValueError` with the place of the mistake."""
        whole = _SURROGATE_ESCAPE.sub(lambda match: "\ufffd" if match[1] else match[0], self.text())
        return from_json(whole, allow_inf_nan=False)


def _media_type(content_type: str) -> str:
    return content_type.partition(";")[0].strip().lower()


def _is_json(media_type: str) -> bool:
    return media_type.endswith(("/json", "+json"))


def compact_json(value: Json) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def as_text(value: Json) -> str:
    return value if isinstance(value, str) else compact_json(value)


def encode_query(fields: Mapping[str, Json]) -> str:
    """A list repeats its key, and null is left out."""
    lists = {key: value if isinstance(value, list) else [value] for key, value in fields.items()}
    pairs = [(key, as_text(item)) for key, items in lists.items() for item in items if item is not None]
    return urlencode(pairs, quote_via=quote)


def with_query(url: str, fields: Mapping[str, Json]) -> str:
    """Sets or, by null, removes fields of a URL's query. The others keep their spelling."""
    parts = urlsplit(url)
    kept = [pair for pair in parts.query.split("&") if unquote_plus(pair.partition("=")[0]) not in fields]
    return parts._replace(query="&".join(filter(None, [*kept, encode_query(fields)]))).geturl()


def host_of(url: str) -> str:
    """All that an error says of a URL, since its other parts may hold a token."""
    return urlsplit(url).netloc.rpartition("@")[2]


def same_site(url: str, other: str) -> bool:
    """Whether credentials for `url` may go to `other`: the same origin, or its upgrade to HTTPS."""
    (scheme, host, port), destination = _origin(url), _origin(other)
    upgraded = (scheme, port) == ("http", 80) and destination == ("https", host, 443)
    return upgraded or destination == (scheme, host, port)


def _origin(url: str) -> tuple[str, str | None, int]:
    parts = urlsplit(url)
    return parts.scheme, parts.hostname, parts.port or _DEFAULT_PORTS[parts.scheme]

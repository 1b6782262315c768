"""The parts of an HTTP request that users write."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field

from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import Headers, Planner, Url
from orchestrator.model.queue import MAX_SECONDS

_SCHEMES = ("http://", "https://")
_WRONG_SCHEME = "must start with http:// or https://"
_HEADER_NAME = re.compile(r"[!#$%&'*+.^_`|~0-9A-Za-z-]+")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")


def check_url(url: str) -> str:
    url = url.strip()
    if not url.lower().startswith(_SCHEMES):
        raise ValueError(_WRONG_SCHEME)
    if _CONTROL_CHARACTER.search(url):
        raise ValueError("must not hold a line break or another control character")
    try:
        parts = urlsplit(url)
        host, _ = parts.hostname, parts.port
    except ValueError:
        raise ValueError("has an invalid host or port") from None
    if not host or re.search(r"[\s\\]", parts.netloc):
        raise ValueError("has no valid host")
    return url


def check_header_name(name: str) -> str:
    if not _HEADER_NAME.fullmatch(name):
        raise ValueError(f"{name[:80]!r} is not a valid header name")
    return name


def check_headers(headers: dict[str, str]) -> dict[str, str]:
    for name, value in headers.items():
        check_header_name(name)
        if _CONTROL_CHARACTER.search(value.strip()):
            raise ValueError(f"the value of {name} must not hold a line break or another control character")
    return {name: value.strip() for name, value in headers.items()}


def check_around_references(config: JsonObject, planner: Planner) -> None:
    """A field that holds a reference is checked once resolved, but these mistakes show at submission."""
    opening = config["url"].partition("${")[0].lstrip().lower()
    if not any(scheme.startswith(opening[: len(scheme)]) for scheme in _SCHEMES):
        planner.refuse("url", _WRONG_SCHEME)
    headers = config.get("headers")
    for name in headers if isinstance(headers, dict) else ():
        try:
            check_header_name(name)
        except ValueError as error:
            planner.refuse("headers", str(error))


Method = Annotated[
    Literal["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD"],
    BeforeValidator(lambda method: method.strip().upper() if isinstance(method, str) else method),
]
HttpUrl = Annotated[Url, AfterValidator(check_url)]
HttpHeaders = Annotated[Headers, AfterValidator(check_headers)]
HeaderName = Annotated[str, AfterValidator(check_header_name)]
RequestTimeout = Annotated[float, Field(ge=0, le=MAX_SECONDS, allow_inf_nan=False)]

METHODS_WITH_BODY = ("POST", "PUT", "PATCH")

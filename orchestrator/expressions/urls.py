"""Puts values into a URL so that each stays within the part where it was written."""

import re
from collections.abc import Callable
from urllib.parse import quote

from orchestrator.expressions.references import ExpressionError, Reference, Template

_IN_AUTHORITY = re.compile(r"\s*[A-Za-z][A-Za-z0-9+.-]*://[^/?#]*")
_REST_OF_AUTHORITY = re.compile(r"[^/?#]*")


def render_url(template: Template, text_of: Callable[[Reference], str]) -> str:
    url = ""
    for index, piece in enumerate(template):
        if isinstance(piece, str):
            url += piece
            continue
        value = text_of(piece).rstrip("\r\n")
        following = "".join(
            each if isinstance(each, str) else "x" for each in template[index + 1 : index + 9]
        )
        if not url.strip():
            url += value
        elif _IN_AUTHORITY.fullmatch(url):
            url += _in_authority(piece, value, following)
        else:
            _refuse_dot_segment(piece, url, value, following)
            url += quote(value, safe="")
    return url


def _in_authority(reference: Reference, value: str, following: str) -> str:
    rest = following[: len(_REST_OF_AUTHORITY.findall(following)[0])]
    if "@" in rest:
        return quote(value, safe="")
    # A value may end the host and go on into the path, unless more of the host is written after it.
    host = value if rest else _REST_OF_AUTHORITY.findall(value)[0]
    if re.search(r"[/?#@\\\s]", host):
        raise ExpressionError(f"{reference} lies in the URL's host, and its value is not part of a host name")
    return value


def _refuse_dot_segment(reference: Reference, before: str, value: str, following: str) -> None:
    # Clients and servers resolve these even when they are percent-encoded.
    if value in (".", "..") and "?" not in before and "#" not in before:
        segment = before.rpartition("/")[2] + value + _REST_OF_AUTHORITY.findall(following)[0]
        if segment in (".", ".."):
            raise ExpressionError(f"{reference} is {value!r}, which would change the URL's path")

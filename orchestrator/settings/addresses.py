"""Settings that name a web server."""

from contextlib import suppress
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator


def web_address(text: str) -> str:
    """Without a trailing slash, so that a path can follow."""
    text = text.strip().rstrip("/")
    with suppress(ValueError):
        parts = urlsplit(text)
        plain = not (parts.query or parts.fragment or parts.username or " " in text)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and plain:
            return text
    raise ValueError("must look like http://HOST:PORT")


WebAddress = Annotated[str, AfterValidator(web_address)]

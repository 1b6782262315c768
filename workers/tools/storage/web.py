"""Files on a web server."""

import re
from collections.abc import Iterator, Sequence
from urllib.parse import quote, unquote, urlsplit

import requests

from orchestrator.tools.location import plain_name
from workers.tools.storage.remote import CHUNK_BYTES, CONNECT_SECS, READ_SECS, TransferFailed


class WebFolder:
    def __init__(self, location: str, files: Sequence[str] | None) -> None:
        """With no `files`, the location is one file's own."""
        url = urlsplit(location)
        if files is None:
            self._urls = {unquote(url.path.rpartition("/")[2]): url}
        else:
            folder = url.path.removesuffix("/")
            self._urls = {
                name: url._replace(path=f"{folder}/{quote(name)}") for name in map(plain_name, files)
            }

    def names(self) -> list[str]:
        return list(self._urls)

    def read(self, name: str) -> Iterator[bytes]:
        url = self._urls[name]
        # A password or a signed query must not reach the log.
        shown = url._replace(netloc=url.netloc.rpartition("@")[2], query="", fragment="").geturl()
        try:
            with requests.get(
                url.geturl(),
                headers={"Accept-Encoding": "identity"},
                stream=True,
                timeout=(CONNECT_SECS, READ_SECS),
            ) as response:
                if response.status_code != 200:
                    message = f"{shown} answered {response.status_code} {response.reason}"
                    raise TransferFailed(message, response.status_code)
                yield from response.iter_content(CHUNK_BYTES)
        except requests.RequestException as error:
            raise TransferFailed(f"{shown} could not be fetched: {_cause(error)}") from None


def _cause(error: BaseException) -> str:
    """The innermost error, since the outer ones repeat the whole URL."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return re.sub(r"\?\S+", "", str(error)) or type(error).__name__

"""Files on a web server."""

import os
import re
from collections.abc import Iterator, Sequence
from urllib.parse import quote, unquote, urlsplit

import requests
import urllib3
from requests.auth import HTTPBasicAuth
from requests.utils import get_auth_from_url

from orchestrator.tools.location import plain_name
from workers.rest.messages import host_of, same_site
from workers.rest.redirects import HoldsSecret, without_secrets
from workers.tools.storage.remote import CHUNK_BYTES, CONNECT_SECS, READ_SECS, TransferFailed

_GZIP_SUFFIXES = (".gz", ".tgz", ".svgz")


class WebFolder:
    def __init__(self, location: str, files: Sequence[str] | None, holds_secret: HoldsSecret) -> None:
        """With no `files`, the location is one file's own."""
        self._holds_secret = holds_secret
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
            with _Download(self._holds_secret) as download, download.open(url.geturl()) as response:
                if response.status_code != 200:
                    message = f"{shown} answered {response.status_code} {response.reason}"
                    raise TransferFailed(message, response.status_code)
                # Some servers call a gzip file's own compression its Content-Encoding.
                unpack = not name.lower().endswith(_GZIP_SUFFIXES)
                yield from response.raw.stream(CHUNK_BYTES, decode_content=unpack)
        except (ValueError, requests.TooManyRedirects) as error:
            raise TransferFailed(f"{shown} could not be fetched: {_cause(error)}", 400) from None
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            raise TransferFailed(f"{shown} could not be fetched: {_cause(error)}") from None


class _Download(requests.Session):
    """Uses the worker's proxies, but never its `~/.netrc`: those logins are not the job's."""

    def __init__(self, holds_secret: HoldsSecret) -> None:
        super().__init__()
        self._holds_secret = holds_secret

    def open(self, url: str) -> requests.Response:
        user, password = (each.encode() for each in get_auth_from_url(url))
        return self.get(
            url,
            headers={"Accept-Encoding": "identity", "User-Agent": "skirret"},
            auth=HTTPBasicAuth(user, password) if user or password else lambda request: request,
            verify=os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("SSL_CERT_FILE") or True,
            stream=True,
            timeout=(CONNECT_SECS, READ_SECS),
        )

    def rebuild_auth(self, prepared_request: requests.PreparedRequest, response: requests.Response) -> None:
        target = prepared_request.url or ""
        if not (target.startswith(("http://", "https://")) and same_site(response.url, target)):
            prepared_request.headers.pop("Authorization", None)
            prepared_request.url = without_secrets(target, self._holds_secret)
            if prepared_request.url is None:
                raise ValueError(f"it points to another host, {host_of(target)}, where secrets do not follow")

    def get_redirect_target(self, resp: requests.Response) -> str | None:
        if resp.is_redirect:
            # Or its body, however long, would be read into memory.
            resp.close()
        return super().get_redirect_target(resp)


def _cause(error: BaseException) -> str:
    """The innermost error, since the outer ones repeat the whole URL."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return re.sub(r"\?\S+|(?<=//)[^/\s]*@", "", str(error)) or type(error).__name__

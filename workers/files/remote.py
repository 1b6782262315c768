"""The file store as a worker reaches it through the API."""

import time
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, cast

import requests

from orchestrator.errors import (
    Conflict,
    InvalidInput,
    NotFound,
    SkirretError,
    StorageFull,
    TooLarge,
    Unavailable,
)
from orchestrator.files.folder import CHUNK_BYTES, KIND_HEADER, VERSION_HEADER, Content, Edit, Entry, Kind
from orchestrator.settings import Settings
from orchestrator.store.tokens import Grant

if TYPE_CHECKING:
    from orchestrator.store import Store

# To connect, and between two bytes: the API answers an upload only once it is safely stored.
TIMEOUTS = (10, 300)
_REFUSALS: dict[int, type[SkirretError]] = {400: InvalidInput, 409: Conflict, 413: TooLarge, 507: StorageFull}


class ApiFiles:
    """Blobs, and each flow's artifacts."""

    def __init__(self, settings: Settings, store: "Store") -> None:
        self._url = (settings.url or settings.public_url or "").rstrip("/")
        self._session = requests.Session()
        self._token = lru_cache(maxsize=256)(
            lambda flow_id: store.tokens.issue(Grant("files", flow_id, "", 0))
        )

    def put(self, flow_id: str, name: str, data: bytes) -> None:
        self.request("PUT", flow_id, "blob", data, name=name)

    def get(self, flow_id: str, name: str) -> bytes:
        return self.request("GET", flow_id, "blob", name=name).content

    def names(self, flow_id: str, folder: str) -> list[str]:
        return list(self.request("GET", flow_id, "blobs", name=folder).json())

    def artifacts(self, flow_id: str) -> "ApiFolder":
        return ApiFolder(self, flow_id)

    def request(
        self,
        method: str,
        flow_id: str,
        resource: str,
        body: Iterator[bytes] | bytes | None = None,
        *,
        stream: bool = False,
        **query: str,
    ) -> requests.Response:
        if not self._url:
            message = "This worker does not share the API's file store, so it needs SKIRRET_URL."
            raise Unavailable("file_store_unavailable", message)
        url = f"{self._url}/api/v1/files/{self._token(flow_id)}/{resource}"
        try:
            response = self._session.request(
                method, url, params=query, data=body, stream=stream, timeout=TIMEOUTS, allow_redirects=False
            )
            if response.status_code >= 300:
                raise self._refusal(response, query.get("name", ""))
        except requests.RequestException as error:
            raise self._unreachable(error) from None
        return response

    def chunks(self, response: requests.Response) -> Iterator[bytes]:
        try:
            yield from response.iter_content(CHUNK_BYTES)
        except requests.RequestException as error:
            raise self._unreachable(error) from None

    def _unreachable(self, error: BaseException) -> Unavailable:
        # The outer errors spell out the URL, and with it the token.
        while cause := error.__cause__ or error.__context__:
            error = cause
        reason = error.strerror if isinstance(error, OSError) else None
        message = f"Cannot reach the API's files at {self._url}: {reason or type(error).__name__}."
        return Unavailable("file_store_unavailable", message)

    def _refusal(self, response: requests.Response, name: str) -> SkirretError:
        status = response.status_code
        try:
            code, message = response.json()["error"], response.json()["message"]
        except (ValueError, KeyError, TypeError):
            code, message = "", response.reason
        if code in ("artifact_not_found", "blob_not_found"):
            return NotFound(code.removesuffix("_not_found"), name)
        if code and status in _REFUSALS:
            return _REFUSALS[status](code, message)
        if status == 403:
            self._token.cache_clear()
        return Unavailable("file_store_unavailable", f"The API at {self._url} answered {status}: {message}")


class ApiFolder:
    def __init__(self, api: ApiFiles, flow_id: str) -> None:
        self._api = api
        self._flow_id = flow_id

    def entries(self) -> list[Entry]:
        listed = self._api.request("GET", self._flow_id, "entries").json()
        return [Entry(item["name"], item["kind"], item["size"], item["version"]) for item in listed]

    def open(self, name: str) -> Content:
        response = self._api.request("GET", self._flow_id, "entry", stream=True, name=name)
        headers = response.headers
        size = int(headers.get("Content-Length", 0))
        entry = Entry(name, cast(Kind, headers[KIND_HEADER]), size, headers[VERSION_HEADER])
        return Content(entry, self._api.chunks(response), response.close)

    def put(self, name: str, kind: Kind, chunks: Iterable[bytes], edit: Edit | None = None) -> str | None:
        query = {"name": name, "kind": kind}
        if edit:
            # An age means the same on both hosts, whatever their clocks say.
            query |= {"version": edit.base, "age_secs": f"{max(time.time() - edit.written_at, 0):.6f}"}
        response = self._api.request("PUT", self._flow_id, "entry", iter(chunks), stream=False, **query)
        version: str | None = response.json()["version"]
        return version

    def delete(self, name: str, version: str) -> None:
        self._api.request("DELETE", self._flow_id, "entry", name=name, version=version)

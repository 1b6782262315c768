"""A flow's stored artifacts, under the rules that hold on every volume."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from orchestrator.errors import Conflict, InvalidInput, NotFound
from orchestrator.files.folder import Content, Edit, Entry, Kind
from orchestrator.files.names import check_name, link_destination, too_large
from orchestrator.files.store import FileStore
from orchestrator.model.views import FlowView

if TYPE_CHECKING:
    from orchestrator.store import Store

MAX_LINK_HOPS = 16
MAX_LINK_BYTES = 4096


class StoredArtifacts:
    """A `Folder` that enforces the size limit and retention, and tells mirrors of each change."""

    def __init__(self, files: FileStore, store: "Store", flow: FlowView, max_bytes: int) -> None:
        self._store = store
        self._flow = flow
        self._max_bytes = max_bytes
        self._folder = files.artifacts(flow.id)

    def entries(self) -> list[Entry]:
        return [] if self._flow.artifacts_expired else self._folder.entries()

    def open(self, name: str) -> Content:
        check_name(name)
        if self._flow.artifacts_expired:
            raise NotFound("artifact", name)
        return self._folder.open(name)

    def put(self, name: str, kind: Kind, chunks: Iterable[bytes], edit: Edit | None = None) -> str | None:
        check_name(name)
        if self._flow.artifacts_expired:
            raise Conflict("artifacts_expired", f"The artifacts of flow {self._flow.id} have expired.")
        limit = MAX_LINK_BYTES if kind == "link" else self._max_bytes
        version = self._folder.put(name, kind, _limited(name, chunks, limit), edit)
        self._store.flows.touch_artifacts(self._flow.id)
        return version

    def delete(self, name: str, version: str) -> None:
        self._folder.delete(check_name(name), version)
        self._store.flows.touch_artifacts(self._flow.id)

    def files(self) -> list[Entry]:
        """What `read` can open: the files, and the links that lead to one."""
        found = []
        for entry in self.entries():
            if entry.kind == "link":
                with suppress(NotFound, InvalidInput), closing(self.read(entry.name)) as content:
                    found.append(content.entry)
            elif entry.kind != "directory":
                found.append(entry)
        return found

    def read(self, name: str) -> Content:
        """Opens a file, following links."""
        reached = name
        for _ in range(MAX_LINK_HOPS):
            content = self.open(reached)
            if content.entry.kind != "link":
                return replace(content, entry=replace(content.entry, name=name))
            with closing(content):
                reached = link_destination(reached, os.fsdecode(b"".join(content.chunks)))
        raise NotFound("artifact", name)


def _limited(name: str, chunks: Iterable[bytes], limit: int) -> Iterator[bytes]:
    size = 0
    for chunk in chunks:
        size += len(chunk)
        if size > limit:
            raise too_large(name, limit)
        yield chunk

"""Artifacts on S3.

A listing shows no metadata, so beside `file/<name>` an empty object says what else a name is:
`executable/<name>`, `link/<name>` or `directory/<name>/.keep`.
"""

import os
import time
from collections.abc import Iterable

from orchestrator.errors import NotFound
from orchestrator.files.bucket import Bucket, NoSuchKey, Reply
from orchestrator.files.folder import Content, Edit, Entry, Kind, name_taken
from orchestrator.files.names import check_name, flaw_in, link_destination, parents_of

_MARKS: tuple[Kind, ...] = ("executable", "link")


class S3Folder:
    def __init__(self, bucket: Bucket, key: str) -> None:
        self._bucket = bucket
        self._key = key

    def entries(self) -> list[Entry]:
        objects = dict(self._bucket.objects(self._key))
        entries: dict[str, Entry] = {}
        for key, item in objects.items():
            area, _, name = key.partition("/")
            if area not in ("file", "directory") or flaw_in(name):
                continue
            for parent in parents_of(name):
                entries[parent] = Entry(parent, "directory", 0, "")
            if area == "file":
                kind: Kind = next((mark for mark in _MARKS if f"{mark}/{name}" in objects), "file")
                entries.setdefault(name, Entry(name, kind, item["Size"], _version(item["ETag"])))
        return [entries[name] for name in sorted(entries)]

    def open(self, name: str) -> Content:
        try:
            reply = self._bucket.get(self._at("file", name))
        except NoSuchKey:
            raise NotFound("artifact", name) from None
        entry = Entry(
            name, reply["Metadata"].get("kind", "file"), reply["ContentLength"], _version(reply["ETag"])
        )
        return Content(entry, self._bucket.chunks(reply), lambda: self._bucket.release(reply))

    def put(self, name: str, kind: Kind, chunks: Iterable[bytes], edit: Edit | None = None) -> str | None:
        present = self._bucket.head(self._at("file", name))
        if self._is_taken(name, kind, present):
            raise name_taken(name)
        if kind == "directory":
            self._bucket.put(self._keeper(name), [])
            return ""
        if edit and present and edit.loses_to(_version(present["ETag"]), _written_at(present)):
            return None
        if kind == "link":
            chunks = [target := b"".join(chunks)]
            link_destination(name, os.fsdecode(target))
        metadata = {"kind": kind, "written": str(edit.written_at if edit else time.time())}
        etag = self._bucket.put(self._at("file", name), chunks, metadata)
        if kind in _MARKS:
            self._bucket.put(self._at(kind, name), [])
        if present:
            self._bucket.delete([self._at(mark, name) for mark in _MARKS if mark != kind])
        return _version(etag)

    def delete(self, name: str, version: str) -> None:
        if version:
            present = self._bucket.head(self._at("file", name))
            if present is None or _version(present["ETag"]) != version:
                return
        # As on a disk, a directory outlives its last file.
        if parent := name.rpartition("/")[0]:
            self._bucket.put(self._keeper(parent), [])
        self._bucket.delete(
            [self._at(area, name) for area in (*_MARKS, "file")] if version else [self._keeper(name)]
        )

    def _keeper(self, directory: str) -> str:
        return f"{self._at('directory', directory)}/.keep"

    def _is_taken(self, name: str, kind: Kind, present: Reply | None) -> bool:
        if present:
            return kind == "directory"
        if any(self._bucket.head(self._at("file", parent)) for parent in parents_of(name)):
            return True
        return kind != "directory" and self._bucket.has_children(self._at("file", name))

    def _at(self, area: str, name: str) -> str:
        return f"{self._key}/{area}/{check_name(name)}"


def _version(etag: str) -> str:
    return etag.strip('"')


def _written_at(reply: Reply) -> float:
    return float(reply["Metadata"].get("written", 0))

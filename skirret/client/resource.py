"""What the client's records and groups of routes share."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from skirret.client.transport import Transport
from skirret.errors import InvalidInput, Unreachable

Json = Any
JsonObject = dict[str, Any]
Document = Mapping[str, Any] | Sequence[Any] | bytes | str | os.PathLike[str]
"""Data, its JSON or YAML text, or the `Path` of a file."""

API = "/api/v1"
PAGE_SIZE = 1000
_FILE_NAME = re.compile(r"[^\n:]{1,500}\.(ya?ml|json)")


class Record(BaseModel):
    # Fields that a newer server adds are kept.
    model_config = ConfigDict(extra="allow", defer_build=True)

    @classmethod
    def from_answer(cls, answer: Json) -> Self:
        try:
            return cls.model_validate(answer)
        except ValidationError as error:
            raise _foreign_answer() from error

    @classmethod
    def list_from_answer(cls, answer: Json) -> list[Self]:
        if not isinstance(answer, list):
            raise _foreign_answer()
        return [cls.from_answer(each) for each in answer]


class Page(Record):
    count: int
    results: list[Json]


class Resource:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport


def _foreign_answer() -> Unreachable:
    return Unreachable("The answer is JSON, but not that of a Skirret server. Check the URL and its port.")


def read_pages(
    transport: Transport, path: str, params: Mapping[str, object], offset: int = 0
) -> Iterator[JsonObject]:
    """Every result of a paged route, fetched as it is needed."""
    while True:
        asked = {**params, "limit": PAGE_SIZE, "offset": offset}
        page = Page.from_answer(transport.request("GET", path, params=asked))
        yield from page.results
        offset += len(page.results)
        if not page.results or offset >= page.count:
            return


def encode(document: Document) -> bytes:
    """Files go as they are: the server is the one reader of encodings, comments and YAML."""
    if isinstance(document, bytes):
        return document
    if isinstance(document, str):
        # Never opened: a service may be passing on its own user's text.
        if _FILE_NAME.fullmatch(document):
            message = f"Text is taken as the document itself. For a file, pass Path({document!r})."
            raise InvalidInput(400, "invalid_flow", message)
        return document.encode()
    if isinstance(document, os.PathLike):
        return Path(document).read_bytes()
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()

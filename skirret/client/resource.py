"""What the client's records and groups of routes share."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from skirret.client.transport import Transport
from skirret.errors import InvalidInput

Json = Any
JsonObject = dict[str, Any]
Document = Mapping[str, Any] | Sequence[Any] | bytes | str | os.PathLike[str]
"""Data, its JSON or YAML text, or the `Path` of a file."""

API = "/api/v1"
_FILE_NAME = re.compile(r"[^\n:]{1,500}\.(ya?ml|json)")


class Record(BaseModel):
    # Fields that a newer server adds are kept.
    model_config = ConfigDict(extra="allow", defer_build=True)


class Resource:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport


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

"""Reads what an agent's container prints."""

import json
import math
import re
from dataclasses import dataclass, field
from typing import Literal

from orchestrator.errors import TooLarge
from orchestrator.model.base import Json, JsonObject
from orchestrator.model.outcomes import Failed
from workers.containers.launch import encoded
from workers.executors.interface import Capture

# Models also put a fence on the line where their JSON starts or ends.
_OPENING_FENCE = re.compile(rb"^[ \t]*(`{3,}|~{3,})[ \t]*([\w+-]*)[ \t\r]*(?:\n|(?=[\[{]))", re.MULTILINE)
_CLOSING_FENCE = rb"(?:^|(?<=[\]}]))[ \t]*%b[`~]*[ \t\r]*$"
_MAX_RETRY_AFTER = 3600


@dataclass(frozen=True, slots=True)
class Reply:
    usage: Json = None
    cut_off: bool = False
    failure: Failed | None = None


@dataclass(slots=True)
class ReplyReader:
    """Passes on stderr, and of stdout the response: plain text as it comes, a JSON reply once it is whole."""

    capture: Capture
    max_bytes: int
    _held: bytearray = field(default_factory=bytearray)
    _plain: bool | None = None

    def write(self, stream: Literal["stdout", "stderr"], data: bytes) -> None:
        if stream == "stderr" or self._plain:
            self.capture.write(stream, data)
            return
        self._held += data
        if self._plain is None and (start := data.lstrip()):
            self._plain = not start.startswith(b"{")
        if self._plain:
            self._pass_on_as_text()
        elif len(self._held) > self.max_bytes:
            raise TooLarge(
                "reply_too_large", f"The agent's reply is past max_document_bytes ({self.max_bytes})."
            )

    def finish(self, exit_code: int) -> Reply:
        document = self._document()
        if exit_code and isinstance(document.get("error"), str):
            retryable = document.get("retryable") is not False
            return Reply(failure=Failed(document["error"], retryable, retry_after=_delay(document)))
        if "response" not in document:
            self._pass_on_as_text()
            return Reply()
        response = "" if document["response"] is None else document["response"]
        text = response if isinstance(response, str) else json.dumps(response, ensure_ascii=False)
        self.capture.write("stdout", encoded(text))
        return Reply(document.get("usage"), document.get("cut_off") is True)

    def _document(self) -> JsonObject:
        try:
            return dict(json.loads(self._held, parse_constant=lambda _: None))
        except (ValueError, RecursionError):
            return {}

    def _pass_on_as_text(self) -> None:
        if self._held:
            self.capture.write("stdout", bytes(self._held))
            self._held.clear()


def _delay(document: JsonObject) -> float:
    seconds = document.get("retry_after")
    if isinstance(seconds, int | float) and 0 < seconds < math.inf:
        return min(seconds, _MAX_RETRY_AFTER)
    return 0


def unfenced(text: bytes) -> bytes:
    """The task list in a response: its first JSON or YAML code block, else a plain one, else all of it."""
    if re.match(rb"\s*([\[{]\s*[\[\]{\"]|-\s+\w+:|tasks:)", text):
        return text
    blocks: dict[bool, bytes] = {}
    position = 0
    while opening := _OPENING_FENCE.search(text, position):
        closing = re.compile(_CLOSING_FENCE % opening[1], re.MULTILINE).search(text, opening.end())
        language = opening[2].lower()
        if language in (b"", b"json", b"jsonc", b"yaml", b"yml"):
            blocks.setdefault(bool(language), text[opening.end() : closing.start() if closing else None])
        position = closing.end() if closing else len(text)
    return blocks.get(True, blocks.get(False, text))

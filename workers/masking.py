"""Hides secrets in whatever an attempt reports."""

import json
from contextlib import suppress
from urllib.parse import quote

from orchestrator.model.base import Json

MASK = "***"
# Masking shorter ones would garble ordinary output, and give them away by doing so.
MIN_LENGTH = 5


class Masker:
    def __init__(self) -> None:
        # Longest first, so that a secret that contains another goes whole.
        self._texts: list[str] = []
        self._bytes: list[bytes] = []

    def add(self, secret: str) -> None:
        """Also hides each string of a JSON secret, and the forms that Skirret itself gives a secret."""
        values = {secret, secret.strip()}
        if secret.lstrip().startswith(("{", "[")):
            with suppress(ValueError, RecursionError):
                values.update(_strings_in(json.loads(secret)))
        forms = {form for value in values if len(value) >= MIN_LENGTH for form in _forms_of(value)}
        self.add_exactly(*(form for form in forms if len(form) >= MIN_LENGTH))

    def add_exactly(self, *secrets: str) -> None:
        self._texts = sorted({*secrets, *self._texts}, key=len, reverse=True)
        self._bytes = [text.encode(errors="surrogateescape") for text in self._texts]

    def text(self, text: str) -> str:
        for secret in self._texts:
            text = text.replace(secret, MASK)
        return text

    def data(self, data: bytes) -> bytes:
        for secret in self._bytes:
            data = data.replace(secret, MASK.encode())
        return data

    def json(self, value: Json) -> Json:
        if isinstance(value, str):
            return self.text(value)
        if isinstance(value, dict):
            return {self.json(key): self.json(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.json(item) for item in value]
        if isinstance(value, int | float) and not isinstance(value, bool) and str(value) in self._texts:
            return MASK
        return value

    def safe_length(self, data: bytes) -> int:
        """How much of a stream's `data` can be masked now: the rest may be the start of a secret."""
        cut = len(data)
        for secret in self._bytes:
            start = data.find(secret[0], max(0, len(data) - len(secret) + 1), cut)
            while start >= 0 and not secret.startswith(data[start:]):
                start = data.find(secret[0], start + 1, cut)
            if start >= 0:
                cut = start
        # Nor may the cut run through a whole one.
        for secret in self._bytes if cut < len(data) else ():
            start = data.find(secret, max(0, cut - len(secret) + 1), cut + len(secret) - 1)
            if start >= 0:
                cut = start
        return cut


def _forms_of(value: str) -> tuple[str, ...]:
    """As it is, in JSON, in a URL, and as the words that an unquoted reference in a command becomes."""
    return (
        value,
        json.dumps(value)[1:-1],
        json.dumps(value, ensure_ascii=False)[1:-1],
        quote(value, safe="", errors="replace"),
        " ".join(value.split()),
    )


def _strings_in(value: Json) -> list[str]:
    if isinstance(value, str):
        return [value]
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return [text for item in items for text in _strings_in(item)]

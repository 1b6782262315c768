"""Reads the files that commands are given."""

import sys

from orchestrator.settings.limits import Limits


def read_source(name: str, limits: Limits | None = None) -> bytes:
    """A file, or stdin for `-`. With `limits`, it reads just enough for an oversized one to be refused."""
    most = limits.max_document_bytes + 1 if limits else -1
    if name == "-":
        return sys.stdin.buffer.read(most)
    with open(name, "rb") as file:
        return file.read(most)

"""Reading secrets' values. Only workers do, and only from their own host."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from orchestrator.errors import InvalidInput
from orchestrator.model.queue import SecretSource

MAX_SECRET_BYTES = 1024 * 1024


def read_secret(source: SecretSource) -> str:
    if source.env is not None:
        if source.env not in os.environ:
            raise InvalidInput("secret_missing", f"The variable {source.env} is not set on this worker.")
        return os.environ[source.env]
    path = Path(os.path.expanduser(source.file or ""))
    try:
        # Opening a pipe would block for ever.
        if not path.is_file() or path.stat().st_size > MAX_SECRET_BYTES:
            raise InvalidInput("secret_missing", f"{path} is not a file of at most 1 MiB on this worker.")
        return path.read_bytes().decode(errors="surrogateescape").rstrip("\r\n")
    except OSError as error:
        raise InvalidInput("secret_missing", f"This worker cannot read {path}: {error.strerror}.") from None


def read_all(sources: Mapping[str, SecretSource]) -> dict[str, str]:
    """Those of a queue's secrets that this worker has."""
    values = {}
    for name, source in sources.items():
        with suppress(InvalidInput):
            values[name] = read_secret(source)
    return values

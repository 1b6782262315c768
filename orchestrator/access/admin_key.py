"""The admin key: from the settings, or else from the data directory."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from orchestrator.errors import InvalidInput
from orchestrator.settings import Settings


def path(settings: Settings) -> Path:
    return settings.data_dir / "admin.key"


def source(settings: Settings) -> str:
    """Where the key comes from, for messages."""
    return "SKIRRET_API_KEY" if settings.api_key else str(path(settings))


def load(settings: Settings) -> str | None:
    if settings.api_key:
        return settings.api_key.strip()
    try:
        return path(settings).read_text(encoding="utf-8").strip() or None
    except (FileNotFoundError, NotADirectoryError):
        return None


def load_or_create(settings: Settings) -> str:
    try:
        key = load(settings)
        if key is None:
            _create(path(settings))
            key = load(settings)
    except (OSError, UnicodeError) as error:
        message = f"The admin key cannot be kept in {path(settings)}: {error}. Set SKIRRET_API_KEY instead."
        raise InvalidInput("invalid_settings", message) from error
    if not key:
        message = f"{source(settings)} is empty. Remove it, and a new admin key is made."
        raise InvalidInput("invalid_settings", message)
    return key


def _create(target: Path) -> None:
    """A link appears whole or not at all, so processes that start together agree on one key."""
    target.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=target.parent, prefix=".admin.key-") as draft:
        draft.write(f"skirret_admin_{secrets.token_hex(24)}\n")
        draft.flush()
        os.fsync(draft.fileno())
        with suppress(FileExistsError):
            os.link(draft.name, target)

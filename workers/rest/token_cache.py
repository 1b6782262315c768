"""The OAuth2 tokens that the workers of one host share."""

import fcntl
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import astuple, dataclass
from pathlib import Path

from workers.rest.messages import CallFailed

_BUSY_SECS = 30
_SCHEMA = """
    CREATE TABLE IF NOT EXISTS skirret_tokens (
        key TEXT PRIMARY KEY, access_token TEXT, refresh_token TEXT, expires_at REAL, issued_for TEXT
    )
"""


@dataclass(frozen=True, slots=True)
class Tokens:
    access_token: str
    refresh_token: str
    """The newest one, which may be the only one that still works."""
    expires_at: float
    issued_for: str
    """A digest of the client secret and scopes that the access token was given for."""


class TokenCache:
    """An SQLite file that only its owner can read, with a lock file for each key beside it."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def get(self, key: str) -> Tokens | None:
        with self._database() as database:
            row = database.execute("SELECT * FROM skirret_tokens WHERE key = ?", [key]).fetchone()
        return Tokens(*row[1:]) if row else None

    def put(self, key: str, tokens: Tokens) -> None:
        with self._database() as database:
            database.execute("REPLACE INTO skirret_tokens VALUES (?, ?, ?, ?, ?)", [key, *astuple(tokens)])

    @contextmanager
    def locked(self, key: str) -> Iterator[None]:
        """Waits its turn to refresh: some servers revoke a grant whose refresh token is used twice."""
        directory = self._path.with_name(f"{self._path.name}.locks")
        with self._explained():
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            descriptor = os.open(directory / key, os.O_RDWR | os.O_CREAT, 0o600)
        try:
            with self._explained():
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)

    @contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        with self._explained():
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Opened for writing even to read: a rotated token that could not be saved would be lost.
            os.close(os.open(self._path, os.O_RDWR | os.O_CREAT, 0o600))
            with closing(sqlite3.connect(self._path, _BUSY_SECS, isolation_level=None)) as database:
                database.execute(_SCHEMA)
                self._path.chmod(0o600)
                yield database

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise CallFailed(f"the token cache {self._path} cannot be used: {cause}") from None

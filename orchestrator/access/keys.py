"""Issues, finds and revokes keys. The store holds only a digest of each."""

import hashlib
import hmac
import re
import secrets
from datetime import UTC, datetime

from orchestrator.errors import NotFound
from orchestrator.model.key import IssuedKey, Key, NewKey
from orchestrator.store import Store

_SHAPE = re.compile(r"skirret_(?P<id>[0-9a-f]{16})_[0-9a-f]{48}")


def _digest(secret: str) -> str:
    # A key is 192 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()


class Keys:
    def __init__(self, store: Store) -> None:
        self._catalog = store.catalog

    def issue(self, new: NewKey) -> IssuedKey:
        key = Key(id=secrets.token_hex(8), created_at=datetime.now(UTC), **dict(new))
        secret = f"skirret_{key.id}_{secrets.token_hex(24)}"
        self._catalog.put("key", key.id, {**key.model_dump(mode="json"), "digest": _digest(secret)})
        return IssuedKey(key=secret, **dict(key))

    def all(self) -> list[Key]:
        keys = map(Key.model_validate, self._catalog.all("key").values())
        return sorted(keys, key=lambda key: (key.created_at, key.id))

    def find(self, key_id: str) -> Key | None:
        stored = self._catalog.get("key", key_id)
        return None if stored is None else Key.model_validate(stored)

    def recognize(self, secret: str) -> Key | None:
        shape = _SHAPE.fullmatch(secret)
        stored = self._catalog.get("key", shape["id"]) if shape else None
        if stored is None or not hmac.compare_digest(stored["digest"], _digest(secret)):
            return None
        return Key.model_validate(stored)

    def revoke(self, key_id: str) -> None:
        if not self._catalog.delete("key", key_id):
            raise NotFound("key", key_id)

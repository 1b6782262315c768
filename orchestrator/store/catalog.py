"""Named definitions that all parts share: backends, integrations, tools, keys and the like."""

import json
from collections.abc import Mapping

from orchestrator.model.base import JsonObject
from orchestrator.model.catalog import Kind
from orchestrator.store import keys
from orchestrator.store.connection import Connection
from orchestrator.store.scripts import encode


class StoredCatalog:
    complete = True

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def get(self, kind: Kind, name: str) -> JsonObject | None:
        text = self._connection.fields(keys.CATALOG(kind), [name])[0]
        return json.loads(text) if text else None

    def names(self, kind: Kind) -> list[str]:
        with self._connection.redis() as client:
            return sorted(client.hkeys(keys.CATALOG(kind)))

    def all(self, kind: Kind) -> dict[str, JsonObject]:
        with self._connection.redis() as client:
            return {name: json.loads(text) for name, text in sorted(client.hscan_iter(keys.CATALOG(kind)))}

    def put(self, kind: Kind, name: str, value: JsonObject) -> None:
        with self._connection.confirmed() as client:
            client.hset(keys.CATALOG(kind), name, encode(value))

    def add(self, kind: Kind, name: str, value: JsonObject) -> bool:
        """False, and no change, if the name is taken."""
        with self._connection.confirmed() as client:
            return bool(client.hsetnx(keys.CATALOG(kind), name, encode(value)))

    def delete(self, kind: Kind, name: str) -> bool:
        with self._connection.confirmed() as client:
            return bool(client.hdel(keys.CATALOG(kind), name))

    def replace(self, kind: Kind, values: Mapping[str, JsonObject]) -> None:
        # An API that restarts with the same config writes nothing, and so can start while Redis is full.
        if self.all(kind) == values:
            return
        with self._connection.confirmed() as client, client.pipeline() as together:
            together.delete(keys.CATALOG(kind))
            if values:
                together.hset(
                    keys.CATALOG(kind), mapping={name: encode(value) for name, value in values.items()}
                )
            together.hincrby(keys.META(), "revision").execute()

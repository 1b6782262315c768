"""Files whose retention is over. Sweeps speak only to Redis, so the API removes them."""

from dataclasses import dataclass

from orchestrator.store import keys
from orchestrator.store.connection import Connection


@dataclass(frozen=True, slots=True)
class Expired:
    flow_id: str
    artifacts_only: bool


class Trash:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def pending(self, limit: int = 500) -> list[Expired]:
        with self._connection.confirmed() as client:
            members: list[str] = client.srandmember(keys.TRASH(), limit)
        return [
            Expired(flow_id, kind == "artifacts")
            for kind, _, flow_id in (each.partition("|") for each in members)
        ]

    def forget(self, expired: Expired) -> None:
        with self._connection.redis() as client:
            client.srem(
                keys.TRASH(), f"{'artifacts' if expired.artifacts_only else 'flow'}|{expired.flow_id}"
            )

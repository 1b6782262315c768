"""The named definitions that flows may use."""

from typing import Literal, Protocol

from orchestrator.model.base import JsonObject

Kind = Literal[
    "backend", "environment", "workflow", "credential", "integration", "tool", "declared_tool", "pin", "key"
]


class Catalog(Protocol):
    @property
    def complete(self) -> bool:
        """False with no server: a missing name may then exist elsewhere, and earns only a warning."""

    def get(self, kind: Kind, name: str) -> JsonObject | None: ...

    def names(self, kind: Kind) -> list[str]: ...

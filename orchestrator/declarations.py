"""What the config file declares: published by the API, or read directly where there is no server."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

from orchestrator.integrations import load_integrations
from orchestrator.model.backend import Backend, Environment
from orchestrator.model.base import JsonObject
from orchestrator.model.catalog import Kind
from orchestrator.model.workflow import Workflow
from orchestrator.settings import Settings
from orchestrator.tools.declared import declared_for_tools

if TYPE_CHECKING:
    from orchestrator.store import Store

Entries = dict[str, JsonObject]


def publish(settings: Settings, store: Store) -> None:
    """Replaces what an earlier start published."""
    # Everything is read first, so that one bad definition publishes nothing.
    declared = _from_config_file(settings)
    declared["integration"] = load_integrations(settings)
    for kind, entries in declared.items():
        store.catalog.replace(kind, entries)


class DeclaredCatalog:
    """The catalog as far as the settings tell it."""

    complete = False

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._declared = _from_config_file(settings)

    def get(self, kind: Kind, name: str) -> JsonObject | None:
        return self._entries(kind).get(name)

    def names(self, kind: Kind) -> list[str]:
        return sorted(self._entries(kind))

    def _entries(self, kind: Kind) -> Entries:
        return self._integrations if kind == "integration" else self._declared.get(kind, {})

    @cached_property
    def _integrations(self) -> Entries:
        return load_integrations(self._settings)


def _from_config_file(settings: Settings) -> dict[Kind, Entries]:
    return {
        "backend": _by_name(settings.backends),
        "environment": _by_name(settings.environments),
        "workflow": _by_name(settings.workflows),
        **declared_for_tools(settings),
    }


def _by_name(definitions: Iterable[Backend | Environment | Workflow]) -> Entries:
    return {each.name: each.model_dump(mode="json") for each in definitions}

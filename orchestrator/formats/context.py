"""What a flow is compiled against."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from orchestrator.model.base import Json
from orchestrator.model.catalog import Catalog
from orchestrator.model.flow import Origin
from orchestrator.model.queue import DEFAULT_ORGANIZATION, QueueConfig
from orchestrator.settings.limits import Limits


@dataclass(frozen=True, slots=True)
class CompileContext:
    catalog: Catalog
    limits: Limits
    origin: Origin = field(default_factory=Origin)
    organization: str = DEFAULT_ORGANIZATION
    queue: QueueConfig | None = None
    """None when the queue is not known, as with no server."""
    ad_hoc: bool = False
    """A secret that the queue does not declare is read from the variable of its name."""
    inherited: Mapping[str, Json] = field(default_factory=dict)
    """For a child flow, the outputs of its parent's tasks, by id as written."""


class KnownTasks(Protocol):
    """The running flow that a generator adds to."""

    @property
    def task_count(self) -> int: ...

    @property
    def dependency_count(self) -> int: ...

    def existing(self, ids: Collection[str]) -> set[str]:
        """Those of `ids` that are tasks, or outputs that a generator has declared."""

    def all_ids(self) -> list[str]: ...

    def dependencies(self, ids: Collection[str]) -> dict[str, list[str]]:
        """A declared output that is not yet generated depends on its generator."""

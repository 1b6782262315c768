"""The settings of clusters."""

from collections import Counter

from pydantic import Field, field_validator

from orchestrator.model.backend import Backend, Environment
from orchestrator.model.base import Json, Model
from orchestrator.model.workflow import Workflow


class ClusterSettings(Model):
    backends: list[Backend] = Field(default_factory=list)
    """Where `hpc` tasks run. With none, they run on the workers themselves."""
    environments: list[Environment] = Field(default_factory=list)
    """Variables and set-up commands that `hpc` tasks ask for by name."""
    workflows: list[Workflow] = Field(default_factory=list)
    """Commands that print task lists."""

    @field_validator("backends", "environments", "workflows", mode="before")
    @classmethod
    def _empty_section_is_a_list(cls, entries: Json) -> Json:
        return [] if entries is None else entries

    @field_validator("backends", "environments", "workflows")
    @classmethod
    def _names_are_unique(cls, entries: list[Json]) -> list[Json]:
        for name, count in Counter(entry.name for entry in entries).items():
            if count > 1:
                raise ValueError(f"the name {name!r} is used {count} times")
        return entries

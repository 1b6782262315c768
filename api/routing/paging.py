"""Lists that come a page at a time."""

from typing import Generic, TypeVar

from pydantic import Field

from orchestrator.model.base import Model

Item = TypeVar("Item")


class Paging(Model):
    limit: int = Field(100, ge=1, le=10_000)
    offset: int = Field(0, ge=0, le=10**12)


class Page(Model, Generic[Item]):
    count: int
    """How many there are on all pages together."""
    results: list[Item]

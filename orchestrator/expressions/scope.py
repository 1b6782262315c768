"""What references and conditions can see."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from orchestrator.model.base import Json


@dataclass(frozen=True, slots=True)
class Scope:
    outputs: Mapping[str, Json]
    """By task id as written."""
    secret: Callable[[str], str | None]
    """A secret's value, or None if there is no such secret."""
    params: Json = None
    """A declared tool's parameters. With None, `${params.x}` is not a reference."""

"""One declared route: the single source of both its behaviour and its OpenAPI description."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, get_type_hints

from api.routing.guards import Guard

Handler = Callable[..., object]
Content = Mapping[str, Any]
"""Media types, each to the type of its content: a model, `str`, `bytes` or `Json`."""

_VARIABLE = re.compile(r"\{(\w+)(:path)?\}")


@dataclass(frozen=True)
class Endpoint:
    method: str
    pattern: str
    """`{name}` is one segment; `{name:path}` may contain `/`."""
    guard: Guard
    handler: Handler
    tag: str
    status: int = 200
    invalid: str = "invalid_request"
    """The error code for a body that does not fit its model."""
    invalid_fields: Mapping[str, str] = field(default_factory=dict)
    """Fields of the body or the query whose mistakes have a code of their own."""
    errors: Sequence[int] = ()
    """Statuses beyond those that follow from the guard, the path and the body."""
    consumes: Content = field(default_factory=dict)
    """For a handler that reads the body itself."""
    produces: Content = field(default_factory=dict)
    """For a handler that returns a Flask response."""
    headers: Mapping[str, str] = field(default_factory=dict)
    """The request headers that it heeds, each with its meaning."""
    shadowed_by: Handler | None = None
    """For `{task_id:path}/log`: the handler that answers instead if the whole of that is a task's id."""
    documented: bool = True

    @property
    def name(self) -> str:
        return f"{self.handler.__module__.rpartition('.')[2]}_{self.handler.__name__}"

    @property
    def rule(self) -> str:
        """The pattern as Flask spells it."""
        return _VARIABLE.sub(lambda found: f"<{'rest:' if found[2] else ''}{found[1]}>", self.pattern)

    @property
    def path(self) -> str:
        """The pattern as OpenAPI spells it."""
        return _VARIABLE.sub(r"{\1}", self.pattern)

    @property
    def variables(self) -> list[str]:
        return [name for name, _ in _VARIABLE.findall(self.pattern)]

    @cached_property
    def parameters(self) -> list[str]:
        return list(inspect.signature(self.handler).parameters)

    @cached_property
    def hints(self) -> dict[str, Any]:
        return get_type_hints(self.handler)

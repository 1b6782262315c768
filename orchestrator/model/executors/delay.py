from typing import ClassVar

from pydantic import Field

from orchestrator.model.executors.base import ExecutorConfig
from orchestrator.model.queue import MAX_SECONDS
from orchestrator.model.routes import Route


class DelayConfig(ExecutorConfig):
    """Waits for a time, holding no worker slot."""

    route: ClassVar[Route] = "control"
    hints: ClassVar = {"duration": "seconds", "secs": "seconds"}

    seconds: float = Field(ge=0, le=MAX_SECONDS, allow_inf_nan=False)
    """How long to wait. Fractions are allowed."""

from typing import ClassVar

from pydantic import Field

from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import ExecutorConfig, Planner
from orchestrator.model.flow import Plan
from orchestrator.model.queue import MAX_SECONDS
from orchestrator.model.routes import Route


class DelayConfig(ExecutorConfig):
    """Waits for a time, holding no worker slot."""

    route: ClassVar[Route] = "control"
    hints: ClassVar = {"duration": "seconds", "secs": "seconds"}

    seconds: float = Field(ge=0, le=MAX_SECONDS, allow_inf_nan=False)
    """How long to wait. Fractions are allowed."""

    @classmethod
    def plan(cls, config: JsonObject, planner: Planner) -> Plan:
        seconds, timeout = config["seconds"], planner.timeout_secs
        if timeout and isinstance(seconds, int | float) and seconds > timeout:
            advice = "give the task a longer timeout_secs"
            planner.warn(
                "seconds", f"this is past the timeout of {timeout} s, so the task will fail; {advice}"
            )
        return super().plan(config, planner)

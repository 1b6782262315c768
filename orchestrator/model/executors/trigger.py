from typing import ClassVar

from pydantic import Field

from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import Deferred, ExecutorConfig, Planner, Stored
from orchestrator.model.flow import Plan
from orchestrator.model.routes import Route


class TriggerConfig(ExecutorConfig):
    """Submits a child flow to a queue."""

    route: ClassVar[Route] = "control"
    hints: ClassVar = {"queue_id": "queue", "tasks": "flow"}

    queue: Stored = Field(min_length=1)
    """The queue that runs the child."""
    flow: Deferred
    """The child, written here in any format, or one reference to it."""
    wait: bool = True
    """Whether the task lasts until the child ends, and fails if the child does."""

    @classmethod
    def plan(cls, config: JsonObject, planner: Planner) -> Plan:
        config["flow"] = planner.child_flow(config["flow"], "flow")
        return Plan(route=cls.route, waits=True, own_retries=True, resumable=True)

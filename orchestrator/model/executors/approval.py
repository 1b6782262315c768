from typing import ClassVar

from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import ExecutorConfig, Planner, Stored
from orchestrator.model.flow import Plan
from orchestrator.model.routes import Route


class ApprovalConfig(ExecutorConfig):
    """Waits until a person approves or rejects."""

    route: ClassVar[Route] = "control"
    hints: ClassVar = {"prompt": "message"}

    message: Stored | None = None
    """The question to show."""

    @classmethod
    def plan(cls, config: JsonObject, planner: Planner) -> Plan:
        return Plan(route=cls.route, waits=True)

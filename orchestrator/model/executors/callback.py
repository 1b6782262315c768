from typing import ClassVar

from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import ExecutorConfig, Planner
from orchestrator.model.flow import Plan
from orchestrator.model.routes import Route


class CallbackConfig(ExecutorConfig):
    """Waits until something outside acks the task."""

    route: ClassVar[Route] = "control"

    @classmethod
    def plan(cls, config: JsonObject, planner: Planner) -> Plan:
        return Plan(route=cls.route, waits=True)

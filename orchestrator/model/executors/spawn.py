from typing import ClassVar

from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import Deferred, ExecutorConfig, Planner
from orchestrator.model.executors.shell import ShellConfig
from orchestrator.model.flow import Plan
from orchestrator.model.routes import Route


class SpawnConfig(ExecutorConfig):
    """Runs another executor, and adds the tasks that it prints to the flow."""

    route: ClassVar[Route] = "control"
    hints: ClassVar = {**ShellConfig.hints, "url": "config.url", "image": "config.image"}
    forbidden: ClassVar = dict.fromkeys(
        ShellConfig.forbidden, "a spawn has no such setting; set it in the command, or in the inner config"
    )

    executor: str = "shell"
    """The inner executor."""
    config: Deferred = None
    """The inner executor's config."""
    command: Deferred = None
    """Short for the executor `shell` with this command."""

    @classmethod
    def plan(cls, config: JsonObject, planner: Planner) -> Plan:
        executor = config.setdefault("executor", "shell")
        place = "config" if "config" in config or executor != "shell" else ""
        if "command" in config and place:
            planner.refuse("command", "belongs inside the inner executor's config")
        elif executor == "spawn":
            planner.refuse("executor", "a spawn cannot wrap another spawn")
        elif executor in ("noop", "delay"):
            planner.refuse("executor", f"{executor} has no output to read tasks from")
        elif planner.has_reference(executor):
            planner.refuse("executor", "must be known at submission, so it cannot be a reference")
        elif not isinstance(config.get("config", {}), dict):
            planner.refuse("config", "must be an object")
        else:
            shorthand = {"command": config.pop("command")} if "command" in config else {}
            inner = config.setdefault("config", shorthand)
            return planner.plan(executor, inner, place).model_copy(update={"instant": False})
        return Plan(route=cls.route)

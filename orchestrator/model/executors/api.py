"""The config of the `api` executor."""

from orchestrator.formats.problems import Report
from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import Deferred, Planner
from orchestrator.model.flow import Plan
from orchestrator.model.integration_call import CallConfig, check_call
from orchestrator.model.integration_checks import read_definition
from orchestrator.model.integration_templates import settle


class ApiConfig(CallConfig):
    """Calls an operation of an integration that the task itself defines. Any other key is a parameter."""

    definition: Deferred

    @classmethod
    def plan(cls, config: JsonObject, planner: Planner) -> Plan:
        planner.will_resolve(config.get("definition"), "definition")
        unknown_parts: list[str] = []
        settle(config.get("definition"), unknown_parts.append)
        if not unknown_parts:
            report = Report()
            definition = read_definition(config.get("definition"), report, "definition")
            for problem in report.problems:
                planner.refuse(problem.place, problem.message)
            for warning in report.warned():
                planner.warn(warning.place, warning.message)
            if definition:
                check_call(definition, config, planner)
        return Plan(route=cls.route)

"""The config of a named integration, such as `github`."""

from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import Planner
from orchestrator.model.flow import Plan
from orchestrator.model.integration import Definition
from orchestrator.model.integration_call import CallConfig, check_call


class IntegrationConfig(CallConfig):
    """Calls an operation of the integration. Any other key is a parameter."""

    @classmethod
    def plan(cls, config: JsonObject, planner: Planner) -> Plan:
        written = planner.catalog.get("integration", planner.executor)
        if written is None:
            # With no server the name may exist elsewhere; the compiler has already said so.
            return Plan(route=cls.route)
        name = config["operation"]
        if name in written["operations"]:
            written = {**written, "operations": {name: written["operations"][name]}}
        check_call(Definition.model_validate(written), config, planner)
        return Plan(route=cls.route, definitions={"integration": planner.keep(written)})

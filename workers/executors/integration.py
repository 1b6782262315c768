"""Calls an operation of a named integration, as it was defined when the flow was submitted."""

from orchestrator.model.executors.integration import IntegrationConfig
from orchestrator.model.integration import Definition
from orchestrator.model.outcomes import Outcome
from workers.rest.caller import Caller
from workers.rest.executor import CallingExecutor
from workers.rest.operation import run_operation


class IntegrationExecutor(CallingExecutor[IntegrationConfig]):
    def call(self, caller: Caller, config: IntegrationConfig) -> Outcome:
        return run_operation(
            caller, Definition.model_validate(caller.attempt.definition("integration")), config
        )

"""Calls an operation of an integration that the task itself defines."""

from orchestrator.formats.problems import Report
from orchestrator.model.executors.api import ApiConfig
from orchestrator.model.integration_checks import read_definition
from orchestrator.model.integration_templates import settle
from orchestrator.model.outcomes import Outcome
from workers.rest.caller import Caller
from workers.rest.executor import CallingExecutor
from workers.rest.messages import CallFailed
from workers.rest.operation import run_operation
from workers.rest.paths import parsed_if_json


class ApiExecutor(CallingExecutor[ApiConfig]):
    def call(self, caller: Caller, config: ApiConfig) -> Outcome:
        resolve = caller.attempt.resolve
        # A definition that another task made is a value: it may read parameters, but no secret.
        is_value = isinstance(config.definition, str)
        written = (
            parsed_if_json(resolve(config.definition)) if is_value else settle(config.definition, resolve)
        )
        report = Report()
        definition = read_definition(written, report, "definition")
        if definition is None:
            raise CallFailed("; ".join(map(str, report.problems)))
        return run_operation(caller, definition, config, None if is_value else resolve)

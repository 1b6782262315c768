"""What the configs of `api` and of named integrations share."""

from pydantic import ConfigDict, ValidationError

from orchestrator.formats.problems import problems_of
from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import Data, ExecutorConfig, Planner
from orchestrator.model.integration import Definition
from orchestrator.model.integration_checks import CallOptions, call_problems


class CallConfig(ExecutorConfig):
    model_config = ConfigDict(extra="allow")
    route = "http"

    operation: str
    """The name of one of the definition's operations."""
    credential: Data = None
    """Text, or JSON with several fields; usually `${secrets.NAME}`."""


def check_call(definition: Definition, config: JsonObject, planner: Planner) -> None:
    """Refuses at submission what can be known of a call by then."""
    if planner.has_reference(config["operation"]):
        return
    for problem in call_problems(definition, config):
        planner.refuse(problem.place, problem.message)
    if operation := definition.operations.get(config["operation"]):
        options = CallOptions.written_in(config, definition, operation)
        try:
            CallOptions(**{key: value for key, value in options.items() if not planner.has_reference(value)})
        except ValidationError as error:
            for problem in problems_of(error):
                planner.refuse(problem.place, problem.message)

"""Submits a child flow, and waits for it without holding a slot."""

from orchestrator.errors import InvalidInput
from orchestrator.expressions.references import escaped
from orchestrator.formats.child_flows import fill_structure
from orchestrator.formats.problems import listing
from orchestrator.formats.reading import read_document
from orchestrator.model.base import Json, JsonObject
from orchestrator.model.executors.trigger import TriggerConfig
from orchestrator.model.outcomes import Failed, Outcome, Succeeded, Waiting
from workers.executors.interface import Attempt, Executor


class TriggerExecutor(Executor[TriggerConfig]):
    def start(self, attempt: Attempt, config: TriggerConfig) -> Outcome:
        if isinstance(config.flow, str):
            document, inherited = attempt.resolve(config.flow), {}
        else:
            document = fill_structure(config.flow, lambda text, _: escaped(attempt.resolve(text)))
            inherited = _outputs_in_reach(attempt)
        try:
            child = attempt.submit(config.queue.rstrip("\r\n"), _as_document(document, attempt), inherited)
        except InvalidInput as error:
            return Failed(f"The child flow was refused: {listing(error)}", retryable=False)
        output = {"flow_id": child.id, "queue_id": child.queue_id}
        return (
            Waiting("flow", output, child=child.id) if config.wait else Succeeded({**output, "async": True})
        )


def _as_document(flow: Json, attempt: Attempt) -> Json:
    """A command's output is text, which may hold the flow as JSON or YAML."""
    return (
        read_document(flow.encode(), attempt.host.settings, is_flow=True) if isinstance(flow, str) else flow
    )


def _outputs_in_reach(attempt: Attempt) -> JsonObject:
    """The child keeps those that it names."""
    own = {name: attempt.output_of(task_id) for name, task_id in attempt.task.reads.items()}
    return {**(attempt.definition("inherited") or {}), **own}

"""Hands a task to an HTTP service, which answers with its result."""

from dataclasses import replace
from typing import Literal

from pydantic import ValidationError

from orchestrator.formats.problems import problems_of
from orchestrator.model.base import Json, Model
from orchestrator.model.executors.remote import RemoteConfig
from orchestrator.model.outcomes import Failed, Outcome, Succeeded
from workers.rest.caller import Caller
from workers.rest.executor import CallingExecutor
from workers.rest.messages import CallFailed, Request, as_text

MAX_ERROR_LENGTH = 8000


class Answer(Model):
    status: Literal["success", "failed"]
    output: Json = None
    error: Json = None
    retryable: bool | None = None


class RemoteExecutor(CallingExecutor[RemoteConfig]):
    def call(self, caller: Caller, config: RemoteConfig) -> Outcome:
        attempt = caller.attempt
        if config.timeout_secs:
            attempt.set_timeout(config.timeout_secs)
        written = config.model_dump(exclude_unset=True)
        if config.timeout_secs is not None and config.timeout_secs.is_integer():
            written["timeout_secs"] = int(config.timeout_secs)  # A typed service may refuse `30.0`.
        context = {
            "task_id": attempt.task.id,
            "flow_id": attempt.flow.id,
            "executor_type": "remote",
            "config": written,
            "input": attempt.input,
        }
        request = Request.carrying("POST", config.url, config.headers, context)
        response = caller.send(replace(request, confined=True), for_json=True)
        if not response.ok:
            raise caller.refusal(response)
        try:
            answer = Answer.model_validate(caller.json_of(response))
        except ValidationError as error:
            problems = "; ".join(map(str, problems_of(error)))
            raise CallFailed(
                f"{response.summary} with JSON that is not a task's result: {problems}",
                output=caller.text_output(response),
            ) from None
        if answer.status == "success":
            return Succeeded(answer.output, caller.spawn_text(as_text(answer.output)))
        cause = attempt.mask(as_text(answer.error or "the service reported a failure, with no error"))
        return Failed(cause[:MAX_ERROR_LENGTH], bool(answer.retryable), answer.output)

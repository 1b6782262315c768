"""Runs an inner executor, and hands its text to the flow as new tasks."""

from dataclasses import replace

from orchestrator.expressions.paths import value_text
from orchestrator.model.base import Json
from orchestrator.model.executors.spawn import SpawnConfig
from orchestrator.model.outcomes import Failed, NewTasks, Outcome, Result, Succeeded, Waiting
from workers.executors.interface import Attempt, Executor

# Where executors that keep no text of their own put it.
_TEXT_FIELDS = ("stdout", "body", "response", "output")


class SpawnExecutor(Executor[SpawnConfig]):
    def start(self, attempt: Attempt, config: SpawnConfig) -> Outcome:
        attempt.text_limit = attempt.host.settings.max_document_bytes
        return _generate(attempt.start(config.executor, config.config))

    def resume(self, attempt: Attempt, config: SpawnConfig, result: Result | None) -> Outcome:
        attempt.text_limit = attempt.host.settings.max_document_bytes
        return _generate(attempt.resume(config.executor, config.config, result))


def _generate(inner: Outcome) -> Outcome:
    if isinstance(inner, Waiting):
        return replace(inner, resume=True)
    if isinstance(inner, Failed):
        return inner
    if inner.new_tasks:
        return Failed("A spawn cannot wrap a task that generates tasks itself.", False, inner.output)
    if inner.text is None and _was_cut(inner.output):
        return Failed("The output was truncated, so no tasks were read from it.", False, inner.output)
    text = _text_of(inner.output) if inner.text is None else inner.text
    # The runtime adds `generated_count`, once it has compiled the tasks.
    return Succeeded({"inner_output": inner.output}, new_tasks=NewTasks(text, "the output"))


def _was_cut(output: Json) -> bool:
    return isinstance(output, dict) and any(output.get(f"{key}_truncated") is True for key in _TEXT_FIELDS)


def _text_of(output: Json) -> bytes:
    if isinstance(output, dict):
        named = next((output[key] for key in _TEXT_FIELDS if key in output), None)
        output = {"tasks": output["tasks"]} if "tasks" in output else named
    return b"" if output is None else value_text(output).encode()

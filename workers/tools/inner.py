"""Hands a tool's work to the executor that was planned for it."""

from dataclasses import dataclass

from orchestrator.model.base import JsonObject
from orchestrator.model.outcomes import Outcome, Result
from orchestrator.tools.inner import INNER, Inner
from workers.executors.interface import Attempt


@dataclass(frozen=True, slots=True)
class InnerCall:
    attempt: Attempt
    resuming: bool = False
    result: Result | None = None
    """Of the wait that is over."""

    def run(self, params: JsonObject) -> Outcome:
        inner = Inner.model_validate(self.attempt.definition(INNER))
        if self.resuming:
            return self.attempt.resume(inner.executor, inner.config, self.result, params=params)
        return self.attempt.start(inner.executor, inner.config, params=params)

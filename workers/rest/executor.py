"""The base of the executors that speak HTTP."""

from abc import abstractmethod

from orchestrator.model.outcomes import Outcome
from workers.executors.interface import Attempt, ConfigT, Executor
from workers.rest.caller import Caller
from workers.rest.messages import CallFailed
from workers.rest.transport import Transport


class CallingExecutor(Executor[ConfigT]):
    def __init__(self) -> None:
        self._transport = Transport()

    def start(self, attempt: Attempt, config: ConfigT) -> Outcome:
        try:
            return self.call(Caller(attempt, self._transport), config)
        except CallFailed as error:
            return error.failure

    @abstractmethod
    def call(self, caller: Caller, config: ConfigT) -> Outcome:
        """May raise `CallFailed`."""

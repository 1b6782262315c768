from orchestrator.model.executors.callback import CallbackConfig
from orchestrator.model.outcomes import Outcome, Waiting
from workers.executors.interface import Attempt, Executor


class CallbackExecutor(Executor[CallbackConfig]):
    def start(self, attempt: Attempt, config: CallbackConfig) -> Outcome:
        return Waiting("ack")

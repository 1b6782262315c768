from orchestrator.model.executors.noop import NoopConfig
from orchestrator.model.outcomes import Outcome, Succeeded
from workers.executors.interface import Attempt, Executor


class NoopExecutor(Executor[NoopConfig]):
    def start(self, attempt: Attempt, config: NoopConfig) -> Outcome:
        return Succeeded()

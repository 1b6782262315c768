from orchestrator.model.executors.delay import DelayConfig
from orchestrator.model.outcomes import Outcome, Waiting
from workers.executors.interface import Attempt, Executor


class DelayExecutor(Executor[DelayConfig]):
    def start(self, attempt: Attempt, config: DelayConfig) -> Outcome:
        return Waiting("timer", output={"delayed_seconds": config.seconds}, seconds=config.seconds)

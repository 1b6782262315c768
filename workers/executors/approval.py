import secrets

from orchestrator.model.executors.approval import ApprovalConfig
from orchestrator.model.outcomes import Outcome, Waiting
from workers.executors.interface import Attempt, Executor

# No two of these look alike. A code starts with a letter, so nothing reads it as a number.
LETTERS = "abcdfghjkmnpqrstuvwxyz"
DIGITS = "23456789"


class ApprovalExecutor(Executor[ApprovalConfig]):
    def start(self, attempt: Attempt, config: ApprovalConfig) -> Outcome:
        code = secrets.choice(LETTERS) + "".join(secrets.choice(LETTERS + DIGITS) for _ in range(7))
        message = config.message or f"Approve {attempt.task.name or attempt.task.id}?"
        return Waiting(
            "approval", output={"awaiting_approval": True, "message": message, "code": code}, code=code
        )

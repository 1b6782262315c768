"""What is known of a flow's tasks, kept up to date from its events."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from skirret.client.resource import JsonObject

_AWAITED = {
    "timer": "its time",
    "ack": "an ack",
    "approval": "approval",
    "flow": "its child flow",
}


def activity(status: str, waiting_for: str | None) -> str:
    if waiting_for == "job":
        return "running on its backend" if status == "running" else "submitted to its backend"
    return f"waiting for {_AWAITED.get(waiting_for, waiting_for)}" if waiting_for else status


@dataclass(slots=True)
class TaskProgress:
    id: str
    status: str = "pending"
    attempt: int = 0
    waiting_for: str | None = None
    started_at: datetime | None = None
    completed_at: datetime | None = None
    lines_written: int = 0
    lines_shown: int = 0

    @property
    def activity(self) -> str:
        return activity(self.status, self.waiting_for)


class Progress:
    def __init__(self, total: int) -> None:
        self.total = total
        self.tasks: dict[str, TaskProgress] = {}
        self.active: dict[str, TaskProgress] = {}
        self.counts: Counter[str] = Counter()
        self._asking: dict[str, TaskProgress] = {}

    @property
    def ended(self) -> int:
        statuses = ("completed", "skipped", "failed", "dep_failed", "cancelled")
        return sum(self.counts[status] for status in statuses)

    def tally(self) -> str:
        words = {"running": "running", "waiting": "waiting", "submitted": "submitted", "failed": "failed"}
        return ", ".join(f"{self.counts[key]:,} {word}" for key, word in words.items() if self.counts[key])

    def asking(self, *, children: bool) -> list[TaskProgress]:
        """The approvals not yet attended; with `children`, also the tasks that wait for a child flow."""
        return [task for task in self._asking.values() if children or task.waiting_for == "approval"]

    def attended(self, task: TaskProgress) -> None:
        if task.waiting_for == "approval":
            del self._asking[task.id]

    def task(self, task_id: str) -> TaskProgress:
        if task_id not in self.tasks:
            self.tasks[task_id] = TaskProgress(task_id)
            self.counts["pending"] += 1
            self.total = max(self.total, len(self.tasks))
        return self.tasks[task_id]

    def update(self, change: JsonObject) -> TaskProgress | None:
        """Applies a `task_state` event. Returns the task, unless that told nothing new."""
        task = self.task(change["task_id"])
        before = (task.status, task.attempt, task.waiting_for)
        self.counts[task.status] -= 1
        task.status, task.attempt = change["status"], change.get("attempt") or 0
        task.waiting_for = change.get("waiting_for")
        task.started_at, task.completed_at = (
            _time(change.get("started_at")),
            _time(change.get("completed_at")),
        )
        self.counts[task.status] += 1
        if task.status in ("running", "submitted", "waiting", "retrying"):
            self.active[task.id] = task
        else:
            self.active.pop(task.id, None)
        if task.waiting_for in ("approval", "flow"):
            self._asking[task.id] = task
        else:
            self._asking.pop(task.id, None)
        return task if before != (task.status, task.attempt, task.waiting_for) else None


def _time(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None

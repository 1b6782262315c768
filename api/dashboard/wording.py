"""How the pages put states and values into words."""

import json
import re

from orchestrator.model.base import Json
from orchestrator.model.views import TaskOutline, TaskView

# Each has an icon and a colour of the same name. Bars and legends keep this order.
LOOKS = {
    "succeeded": "Succeeded",
    "skipped": "Skipped",
    "failed": "Failed",
    "running": "Running",
    "retrying": "Retrying",
    "approval": "Needs approval",
    "waiting": "Waiting",
    "submitted": "In cluster queue",
    "ready": "Queued",
    "dep_failed": "Upstream failed",
    "cancelled": "Cancelled",
    "pending": "Pending",
}

_TERMINAL_CODES = re.compile(r"\x1b(\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(\x07|\x1b\\)|\(B)")


def look_of(task: TaskOutline) -> str:
    if task.waiting_for == "approval":
        return "approval"
    return task.state if task.state == "ready" or task.status == "completed" else task.status


def question_of(task: TaskView) -> str | None:
    """What it asks a person to approve. Its output is read after its state, and may already be the answer."""
    asks = task.waiting_for == "approval" and isinstance(task.output, dict) and "code" in task.output
    return task.output.get("message") if asks else None


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def as_shown(value: Json) -> str:
    return value if isinstance(value, str) else json.dumps(value, indent=2, ensure_ascii=False)


def as_a_terminal_leaves_it(line: str) -> str:
    """Without colour codes, and with only the last frame of a progress bar."""
    return _TERMINAL_CODES.sub("", line).rstrip("\r").rpartition("\r")[2]

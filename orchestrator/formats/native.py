"""The native format, as users write it."""

import re
from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field

from orchestrator.model.backoff import Backoff
from orchestrator.model.base import JsonObject, Model
from orchestrator.model.executors.base import Data, Deferred, Use
from orchestrator.model.queue import MAX_COUNT, MAX_SECONDS, Pool

MAX_ID_LENGTH = 512
MAX_NAME_LENGTH = 1000

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_CONFIG_KEYS = (
    "command", "working_dir", "partition", "cpus", "memory", "time_limit", "output_file", "error_file",
    "environment", "env_vars", "generates_source", "tool", "parameters", "version",
)  # fmt: skip


def _check_id(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be empty")
    if _CONTROL.search(text):
        raise ValueError("must not hold a line break or another control character")
    return text


def _check_webhook(url: str) -> str:
    if "${tasks." in url or "${secrets." in url:
        raise ValueError("a webhook's URL is stored as written, so it cannot hold a reference")
    if not re.fullmatch(r"(?i)https?://[^\s/?#]+\S*", url):
        raise ValueError("must be an http:// or https:// URL")
    return url


TaskId = Annotated[str, Field(max_length=MAX_ID_LENGTH), AfterValidator(_check_id)]
Name = Annotated[str, Field(max_length=MAX_NAME_LENGTH)]
WebhookUrl = Annotated[str, AfterValidator(_check_webhook)]


class WrittenTask(Model):
    hints: ClassVar = {
        **{key: f"config.{key}" for key in _CONFIG_KEYS},
        **dict.fromkeys(("deps", "dependencies", "depends", "needs", "requires", "after"), "depends_on"),
        **dict.fromkeys(("timeout", "timeout_seconds"), "timeout_secs"),
        **dict.fromkeys(("retry", "max_retries"), "retries"),
        **dict.fromkeys(("if", "when"), "condition"),
    }

    id: TaskId
    """Unique in the flow."""
    executor: str = Field(min_length=1)
    """What runs the task: a built-in executor, or an integration."""
    name: Name | None = None
    """Shown in place of the id."""
    config: Annotated[JsonObject, Use("deferred")] | None = None
    """The executor's settings."""
    input: Data = None
    """Any data, passed to the executor."""
    depends_on: list[str] | None = None
    """Ids or patterns of the tasks that must succeed first."""
    timeout_secs: int | None = Field(None, ge=0, le=MAX_SECONDS)
    """The longest that one attempt may take; 0 for no limit."""
    retries: int | None = Field(None, ge=0, le=MAX_COUNT)
    """How many more attempts may follow a retryable failure."""
    backoff: Backoff | None = None
    """How long to wait between attempts."""
    condition: str | None = None
    """The task is skipped if this is false."""
    spawn_output: list[TaskId] | None = None
    """Ids that a spawn promises to generate, so that other tasks can depend on them."""
    pool: Pool | None = None
    """Only workers of this pool run the task."""


class WrittenWebhooks(Model):
    hints: ClassVar = {"on_success": "on_complete", "on_error": "on_failure", "on_fail": "on_failure"}

    on_complete: WebhookUrl | None = None
    """Gets a POST when the flow succeeds."""
    on_failure: WebhookUrl | None = None
    """Gets a POST when the flow fails."""


class WrittenFlow(Model):
    hints: ClassVar = {"steps": "tasks", "jobs": "tasks", "concurrency": "max_concurrent"}

    tasks: Deferred
    name: Name | None = None
    """Shown in lists of flows."""
    fail_fast: bool = False
    """Whether the first failure cancels every other task."""
    max_concurrent: int | None = Field(None, ge=1, le=MAX_COUNT)
    """How many of its tasks may run at once."""
    webhooks: WrittenWebhooks | None = None

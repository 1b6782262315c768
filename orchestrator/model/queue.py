"""A queue: the limits and defaults that its flows share across the fleet."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from orchestrator.model.backoff import Backoff, GrowingDelay
from orchestrator.model.base import Model
from orchestrator.model.times import Time

DEFAULT_QUEUE = "default"
DEFAULT_ORGANIZATION = "default"
MAX_SECONDS = 100 * 365 * 86400
MAX_COUNT = 1_000_000_000

# Colons and `@` let an organization's URN name its queue.
QueueId = Annotated[str, Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_.:@-]*$", max_length=200)]
Organization = QueueId
Pool = Annotated[str, Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_-]*$", max_length=64)]
SecretName = Annotated[str, Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_-]*$", max_length=200)]


class SecretSource(Model):
    """Where a worker finds a secret's value."""

    model_config = ConfigDict(extra="forbid")

    env: str | None = Field(None, pattern=r"^[^=\x00]+$", exclude_if=lambda value: value is None)
    file: str | None = Field(None, pattern=r"^[^\x00]+$", exclude_if=lambda value: value is None)

    @model_validator(mode="after")
    def _names_one_source(self) -> Self:
        if (self.env is None) == (self.file is None):
            raise ValueError("give exactly one of env and file")
        return self


class RateLimit(Model):
    """A token bucket: an attempt takes one token to start."""

    model_config = ConfigDict(extra="forbid")

    max_burst: int = Field(ge=1, le=MAX_COUNT)
    per_second: float = Field(ge=1e-6, le=MAX_COUNT)


class QueueConfig(Model):
    model_config = ConfigDict(extra="forbid")

    concurrency: int = Field(10, ge=1, le=MAX_COUNT)
    max_retries: int = Field(3, ge=0, le=MAX_COUNT)
    timeout_secs: int = Field(300, ge=0, le=MAX_SECONDS)
    backoff: Backoff = Field(default_factory=lambda: Backoff(exponential=GrowingDelay(initial_delay_ms=1000)))
    rate_limit: RateLimit | None = None
    max_pending_flows: int | None = Field(None, ge=0, le=MAX_COUNT)
    retention_secs: int = Field(30 * 86400, ge=0, le=MAX_SECONDS)
    artifact_retention_secs: int = Field(86400, ge=0, le=MAX_SECONDS)
    secrets: dict[SecretName, SecretSource] = Field(default_factory=dict)
    pool: Pool | None = None


class NewQueue(Model):
    model_config = ConfigDict(extra="forbid")

    id: QueueId
    config: QueueConfig = Field(default_factory=QueueConfig)
    organization: Organization = DEFAULT_ORGANIZATION


class Queue(Model):
    id: str
    config: QueueConfig
    organization: str
    paused: bool
    created_at: Time
    updated_at: Time

"""How long a task waits between attempts."""

from typing import Self

from pydantic import ConfigDict, Field, model_validator

from orchestrator.model.base import Model

MAX_DELAY_MS = 24 * 3600 * 1000


class FixedDelay(Model):
    model_config = ConfigDict(extra="forbid")

    delay_ms: int = Field(ge=0, le=MAX_DELAY_MS)


class GrowingDelay(Model):
    model_config = ConfigDict(extra="forbid")

    initial_delay_ms: int = Field(ge=0, le=MAX_DELAY_MS)


class Backoff(Model):
    """Exactly one strategy."""

    model_config = ConfigDict(extra="forbid")

    fixed: FixedDelay | None = Field(None, exclude_if=lambda value: value is None)
    exponential: GrowingDelay | None = Field(None, exclude_if=lambda value: value is None)
    exponential_jitter: GrowingDelay | None = Field(None, exclude_if=lambda value: value is None)

    @model_validator(mode="before")
    @classmethod
    def _is_not_a_bare_value(cls, given: object) -> object:
        if isinstance(given, str | int | float):
            raise ValueError('must be an object such as {"fixed": {"delay_ms": 500}}')
        return given

    @model_validator(mode="after")
    def _names_one_strategy(self) -> Self:
        if sum(each is not None for each in (self.fixed, self.exponential, self.exponential_jitter)) != 1:
            raise ValueError("give exactly one of fixed, exponential and exponential_jitter")
        return self

"""A flow that is submitted whenever a cron line fires."""

from typing import Annotated

from pydantic import ConfigDict, Field, SkipValidation, model_validator

from orchestrator.model.base import Json, JsonObject, Model
from orchestrator.model.times import Time

CronLine = Annotated[str, Field(max_length=1000)]
ZoneName = Annotated[str, Field(max_length=100)]
ScheduleName = Annotated[str, Field(max_length=200)]
# Checked as a flow when the schedule is saved.
WrittenFlow = JsonObject | list[Json] | str


class ScheduleChange(Model):
    """Fields that are left out stay as they are."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    cron: CronLine | None = None
    flow: SkipValidation[WrittenFlow | None] = None
    name: ScheduleName | None = None
    enabled: bool | None = None
    timezone: ZoneName | None = None

    @model_validator(mode="before")
    @classmethod
    def _drop_read_only_fields(cls, given: Json) -> Json:
        """So that a schedule can be sent back as it was read."""
        if not isinstance(given, dict):
            return given
        read_only = Schedule.model_fields.keys() - cls.model_fields.keys()
        return {name: value for name, value in given.items() if name not in read_only}


class NewSchedule(Model):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    cron: CronLine
    """5 fields, or 6 or 7 with seconds first."""
    flow: SkipValidation[WrittenFlow]
    """A flow in any format, or the text of its file."""
    name: ScheduleName | None = None
    enabled: bool | None = None
    """True unless set."""
    timezone: ZoneName | None = None
    """An IANA name; UTC unless set."""


class Timing(Model):
    cron: str
    timezone: str
    enabled: bool


class Schedule(Timing):
    id: str
    queue_id: str
    name: str | None
    flow: Json
    next_run_at: Time | None
    """Null while it is disabled, and once its last time has passed."""
    last_triggered_at: Time | None
    last_flow_id: str | None
    last_error: str | None
    """Why the latest due time submitted no flow."""
    created_at: Time
    updated_at: Time

    def timing(self) -> Timing:
        return Timing(cron=self.cron, timezone=self.timezone, enabled=self.enabled)


class ScheduledFlow(Model):
    document: Json
    source: bytes
    """The request that it came in. Unlike the document, this keeps how each number was written."""
    submitter: str | None


class DueRun(Model):
    """One due time of one schedule, in the hands of one coordinator."""

    schedule_id: str
    queue_id: str
    timing: Timing
    source: bytes
    submitter: str | None
    due_at: Time
    claimed_at: Time

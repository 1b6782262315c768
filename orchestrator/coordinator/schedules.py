"""Saves schedules, and submits their flows when they fall due."""

import logging
import time
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from orchestrator.access.permissions import SUBMIT, require
from orchestrator.errors import Conflict, InvalidInput, Problem, SkirretError, StorageFull, Unavailable
from orchestrator.formats.reading import read_document
from orchestrator.model.base import Json
from orchestrator.model.cron import Cron
from orchestrator.model.flow import Origin
from orchestrator.model.schedule import DueRun, NewSchedule, Schedule, ScheduleChange, ScheduledFlow, Timing
from orchestrator.model.views import FlowView

if TYPE_CHECKING:
    from orchestrator.coordinator import Coordinator

log = logging.getLogger(__name__)

MAX_HOLD_SECS = 10
TICK_BUDGET_SECS = 0.5
# A run that is later than this stands in for all the times that passed meanwhile.
ON_TIME = timedelta(seconds=2)


def create_schedule(
    coordinator: "Coordinator", queue_id: str, new: NewSchedule, source: bytes, submitter: str | None
) -> Schedule:
    """`source` is the document that `new` was read from."""
    timing = Timing(cron=new.cron, timezone=new.timezone or "UTC", enabled=new.enabled is not False)
    due = _first_due(coordinator, timing)
    flow = _checked_flow(coordinator, queue_id, new.flow, source, submitter)
    return coordinator.store.schedules.create(queue_id, new.name, flow, timing, due)


def change_schedule(
    coordinator: "Coordinator", schedule_id: str, change: ScheduleChange, source: bytes, submitter: str | None
) -> Schedule:
    """Only a change of the flow changes the submitter, so no flow runs with rights that its author lacked."""
    before = coordinator.store.schedules.get(schedule_id)
    timing = before.timing().model_copy(
        update=change.model_dump(include=set(Timing.model_fields), exclude_none=True)
    )
    only_disabled = timing == before.timing().model_copy(update={"enabled": False})
    due = None if only_disabled or timing == before.timing() else _first_due(coordinator, timing)
    flow = None
    if change.flow is not None:
        flow = _checked_flow(coordinator, before.queue_id, change.flow, source, submitter)
    name = change.name if "name" in change.model_fields_set else before.name
    return coordinator.store.schedules.update(before, name, flow, timing, due)


def fire_due(coordinator: "Coordinator") -> None:
    """What does not fit into this tick is left for the next."""
    deadline = time.monotonic() + TICK_BUDGET_SECS
    hold_secs = min(coordinator.settings.lease_secs, MAX_HOLD_SECS)
    while time.monotonic() < deadline and (run := coordinator.store.schedules.claim(hold_secs)):
        fire(coordinator, run)


def fire(coordinator: "Coordinator", run: DueRun) -> None:
    schedules = coordinator.store.schedules
    flow, failure = None, None
    try:
        cron = Cron(run.timing.cron, run.timing.timezone)
    except InvalidInput as error:
        # This host lacks the time zone; another coordinator may have it.
        schedules.postpone(run, error.message)
        return
    try:
        flow = submit_run(coordinator, run)
    except (Unavailable, StorageFull) as error:
        schedules.postpone(run, error.message)
        return
    except Conflict:
        log.info("Schedule %s was edited after its run of %s was submitted", run.schedule_id, run.due_at)
    except SkirretError as error:
        failure = error.message
        log.warning("Schedule %s submitted nothing for %s: %s", run.schedule_id, run.due_at, failure)
    except Exception as error:
        failure = f"The submission failed with {type(error).__name__}; see the coordinator's log."
        log.exception("Schedule %s submitted nothing for %s", run.schedule_id, run.due_at)
    # The flow is older than the claim if a coordinator submitted it and died: later times are still owed.
    fired_at = min(run.claimed_at, flow.created_at) if flow else run.claimed_at
    covered = fired_at if fired_at - run.due_at > ON_TIME else run.due_at
    schedules.advance(run, cron.next_after(covered), flow=flow, error=failure)


def submit_run(coordinator: "Coordinator", run: DueRun) -> FlowView:
    """However often it is called, one due time makes one flow."""
    require(coordinator.store, run.submitter, SUBMIT, coordinator.store.queues.get(run.queue_id))
    return coordinator.submit(
        run.queue_id,
        _document(coordinator, read_document(run.source, coordinator.settings)["flow"]),
        origin=Origin(submitter=run.submitter, schedule_id=run.schedule_id),
        idempotency_key=f"schedule:{run.schedule_id}:{run.due_at.timestamp():.0f}",
    )


def _first_due(coordinator: "Coordinator", timing: Timing) -> datetime | None:
    due = Cron(timing.cron, timing.timezone).first_after(coordinator.store.schedules.now())
    return due if timing.enabled else None


def _checked_flow(
    coordinator: "Coordinator", queue_id: str, written: Json, source: bytes, submitter: str | None
) -> ScheduledFlow:
    document = _document(coordinator, written)
    coordinator.validate(document, queue_id=queue_id, origin=Origin(submitter=submitter))
    return ScheduledFlow(document=document, source=source, submitter=submitter)


def _document(coordinator: "Coordinator", written: Json) -> Json:
    if isinstance(written, str):
        written = read_document(written.encode(errors="replace"), coordinator.settings)
    if not isinstance(written, dict | list):
        problem = Problem("flow", "must be an object with `tasks`, or an array of tasks")
        raise InvalidInput("invalid_flow", str(problem), [problem])
    return written

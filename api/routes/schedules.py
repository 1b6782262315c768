"""Schedules."""

from api.routing import Call, Guard, Routes, on_owned, on_queue
from orchestrator.access.permissions import READ, SUBMIT
from orchestrator.coordinator import schedules
from orchestrator.model.queue import Queue
from orchestrator.model.schedule import NewSchedule, Schedule, ScheduleChange

routes = Routes("Schedules")

_CODES = {"cron": "invalid_cron_expression", "timezone": "invalid_cron_expression", "flow": "invalid_flow"}


def _on_schedule(action: str) -> Guard:
    return on_owned(action, "schedule", lambda call, schedule_id: call.store.schedules.queue_of(schedule_id))


@routes.post("/queues/{queue_id}/schedules", on_queue(SUBMIT), status=201, invalid_fields=_CODES)
def create_schedule(call: Call, queue: Queue, body: NewSchedule) -> Schedule:
    """Create a schedule."""
    return schedules.create_schedule(call.coordinator, queue.id, body, call.data, call.caller.submitter)


@routes.get("/queues/{queue_id}/schedules", on_queue(READ))
def list_schedules(call: Call, queue: Queue) -> list[Schedule]:
    """List a queue's schedules, oldest first."""
    return call.store.schedules.of_queue(queue.id)


@routes.get("/schedules/{schedule_id}", _on_schedule(READ))
def get_schedule(call: Call, schedule_id: str) -> Schedule:
    """Get a schedule."""
    return call.store.schedules.get(schedule_id)


@routes.put("/schedules/{schedule_id}", _on_schedule(SUBMIT), invalid_fields=_CODES, errors=[409])
def update_schedule(call: Call, queue: Queue, schedule_id: str, body: ScheduleChange) -> Schedule:
    """Change a schedule.

    Fields that are left out stay as they are. Whoever last sent `flow` is the submitter of its runs.
    Without `skirret:Read`, the answer's `flow` is null unless the request sent it.
    """
    changed = schedules.change_schedule(call.coordinator, schedule_id, body, call.data, call.caller.submitter)
    if body.flow is None and not call.caller.may_use(READ, queue):
        return changed.model_copy(update={"flow": None})
    return changed


@routes.delete("/schedules/{schedule_id}", _on_schedule(SUBMIT))
def delete_schedule(call: Call, schedule_id: str) -> None:
    """Delete a schedule. The flows that it submitted stay."""
    call.store.schedules.delete(schedule_id)

"""Checks and stages the tasks that a generator yields. Its report then makes them count."""

import time
from dataclasses import replace

from orchestrator.formats.compile import compile_generated
from orchestrator.model.outcomes import NewTasks
from orchestrator.store.growth import Growth
from orchestrator.store.records import TaskRecord
from workers.attempt import RunningAttempt
from workers.equipment import Equipment
from workers.hold import Hold


def stage_new_tasks(
    attempt: RunningAttempt, new: NewTasks, generator: TaskRecord, hold: Hold, equipment: Equipment
) -> tuple[dict[str, object], int]:
    """Returns the report's `graph`, and how many tasks it adds."""
    coordinator = equipment.coordinator
    new = replace(new, document=attempt.masker.data(new.document))

    def stage() -> tuple[dict[str, object], int]:
        queue = coordinator.queue(attempt.flow.queue_id)
        pause = 0.002
        while (growth := Growth.begin(equipment.store.connection, hold.token)) is None:
            hold.check()
            time.sleep(pause)
            pause = min(2 * pause, 0.1)
        added = compile_generated(new, attempt.task, growth, coordinator.context(queue, attempt.flow.origin))
        for warning in added.warnings:
            attempt.log(f"Warning: {warning}")
        coordinator.declare_secrets(queue, added)
        return growth.stage(added, generator), len(added.tasks)

    return hold.patiently(stage)

"""Runs one attempt to an outcome that is safe to store. Nothing that a task or an executor does can raise past here."""

import logging
import math
import time
import traceback
from dataclasses import dataclass, replace
from functools import partial

from orchestrator.errors import QueueFull, SkirretError, StorageFull, Unavailable
from orchestrator.expressions.conditions import evaluate_condition
from orchestrator.model.outcomes import Failed, Outcome, Succeeded
from orchestrator.store.attempts import TaskWork
from workers.attempt import RunningAttempt
from workers.equipment import Equipment
from workers.executors.interface import Stopped
from workers.generation import stage_new_tasks
from workers.hold import Hold

log = logging.getLogger(__name__)

# What an attempt gets to collect a result that came in time, however little of its timeout is left.
RESUME_SECS = 300
MAX_PROBLEMS_TOLD = 10


@dataclass(frozen=True, slots=True)
class Report:
    outcome: Outcome
    stowed: dict[str, object]
    graph: dict[str, object] | None = None


def execute(attempt: RunningAttempt, work: TaskWork, hold: Hold, equipment: Equipment) -> Report | Stopped:
    """`Stopped` means that the attempt has no outcome: its lease lapsed, or its worker is shutting down."""
    if work.left_ms is not None:
        hold.timeout_at = time.monotonic() + max(work.left_ms / 1000, RESUME_SECS if work.task.signal else 0)
    try:
        try:
            outcome = _run(attempt, work, hold, equipment)
        except (Stopped, Exception) as error:
            outcome = _failure(attempt, error)
        hold.timeout_at = math.inf
        outcome = _store_artifacts(attempt, hold, outcome)
        try:
            return _prepare(attempt, work, hold, equipment, outcome)
        except (Stopped, Exception) as error:
            return _prepare(attempt, work, hold, equipment, replace(_failure(attempt, error), output=None))
    except Stopped as stopped:
        return stopped
    finally:
        attempt.remove_scratch()


def _run(attempt: RunningAttempt, work: TaskWork, hold: Hold, equipment: Equipment) -> Outcome:
    task, signal = attempt.task, work.task.signal
    if signal is not None:
        load = equipment.store.outputs.load_result
        result = hold.patiently(partial(load, work.flow.id, signal.result)) if signal.result else None
        return attempt.resume(task.executor, task.config, result)
    if task.condition is not None and not evaluate_condition(task.condition, attempt.scope):
        return Succeeded({"skipped": True, "condition": task.condition}, skipped=True)
    # A reference that does not resolve fails the task, even if its executor never reads the input.
    _ = attempt.input
    return attempt.start(task.executor, task.config)


def _failure(attempt: RunningAttempt, error: BaseException) -> Failed:
    if isinstance(error, Stopped):
        output = attempt.last_capture.output() if attempt.last_capture else None
        if error.cause in ("lease", "shutdown"):
            raise error
        why = f"Timed out after {attempt.timeout_secs:g} s." if error.cause == "timeout" else "Cancelled."
        return Failed(why, retryable=True, output=output, cut_short=True)
    if isinstance(error, SkirretError):
        passing = isinstance(error, Unavailable | StorageFull | QueueFull)
        untold = [str(problem) for problem in error.details if problem.message not in error.message]
        return Failed("\n".join([error.message, *untold[:MAX_PROBLEMS_TOLD]]), passing, cut_short=True)
    trace = attempt.mask("".join(traceback.format_exception(error)))
    log.error(
        "An executor crashed: %s", trace, extra={"flow_id": attempt.flow.id, "task_id": attempt.task.id}
    )
    return Failed(f"{type(error).__name__}: {error}", retryable=True, cut_short=True)


def _store_artifacts(attempt: RunningAttempt, hold: Hold, outcome: Outcome) -> Outcome:
    if attempt.checkout is None:
        return outcome
    try:
        hold.patiently(attempt.checkout.commit)
    except (Stopped, Exception) as error:
        failure = _failure(attempt, error)
        if not isinstance(outcome, Failed):
            return replace(failure, output=outcome.output)
        attempt.log(failure.error)
    return outcome


def _prepare(
    attempt: RunningAttempt, work: TaskWork, hold: Hold, equipment: Equipment, outcome: Outcome
) -> Report:
    graph = None
    if isinstance(outcome, Succeeded) and outcome.new_tasks:
        try:
            graph, count = stage_new_tasks(attempt, outcome.new_tasks, work.task, hold, equipment)
            if isinstance(outcome.output, dict) and "inner_output" in outcome.output:
                outcome = replace(outcome, output={"generated_count": count, **outcome.output})
        except SkirretError as error:
            outcome = replace(_failure(attempt, error), output=outcome.output)
    outcome = replace(outcome, output=attempt.masker.json(outcome.output))
    if isinstance(outcome, Failed):
        outcome = replace(outcome, error=attempt.mask(outcome.error))
    return Report(
        outcome, hold.patiently(partial(equipment.store.attempts.stow, work.flow.id, outcome)), graph
    )

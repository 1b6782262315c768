"""A slot: one pool process, which claims work, does it and reports."""

import logging
import secrets
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from orchestrator.coordinator.announcer import Announcer
from orchestrator.errors import StorageFull, Unavailable
from orchestrator.model.outcomes import Failed, Outcome, Succeeded
from orchestrator.store.attempts import Claim, PollWork, TaskWork, WebhookWork, Work
from orchestrator.store.outputs import shorten
from orchestrator.store.sweeps import Ending
from workers.attempt import RunningAttempt
from workers.equipment import Equipment
from workers.execution import execute
from workers.executors.interface import Stopped
from workers.hold import Hold
from workers.keeper import Keeper
from workers.polling import LONGEST_POLL_SECS, Poll
from workers.status import WorkerStatus

log = logging.getLogger(__name__)

T = TypeVar("T")


class Slot:
    def __init__(self, equipment: Equipment, status: WorkerStatus, announcer: Announcer) -> None:
        self._equipment, self._status, self._announcer = equipment, status, announcer
        self._attempts = equipment.store.attempts
        self._lease_secs = equipment.settings.lease_secs
        self._keeper = Keeper(self._attempts, announcer, status, self._lease_secs)
        self._routes = status.routes
        self._asked_at = self._streak_ends = 0.0

    def serve(self, route: str) -> None:
        """Answers one ticket. While the ticket is young, each report also claims the next work."""
        if self._status.draining:
            return
        self._streak_ends = time.monotonic() + self._equipment.settings.streak_ms / 1000
        self._routes = sorted(self._status.routes, key=lambda each: each != route)
        try:
            work = self._insist(partial(self._attempts.claim, self._claim()))
            while work is not None:
                work = self._do(work, Hold(work.lease.token, self._lease_secs, self._asked_at))
        except (Unavailable, StorageFull) as error:
            log.warning("Gave up on a report, to shut down: %s", error.message)
        finally:
            self._keeper.keep(None)
        if self._status.draining:
            self._keeper.catch_up()

    def _do(self, work: Work, hold: Hold) -> Work | None:
        self._keeper.keep(hold)
        if isinstance(work, TaskWork):
            return self._attempt(work, hold)
        if isinstance(work, PollWork):
            hold.timeout_at = time.monotonic() + LONGEST_POLL_SECS
            next_secs, changed = Poll(work, hold, self._equipment).run()
            end_poll = self._equipment.store.watches.end_poll
            self._insist(partial(end_poll, hold.token, next_secs=next_secs, changed=changed))
        else:
            self._insist(partial(self._attempts.end_webhook, hold.token, _call_webhook(work)))
        return None

    def _attempt(self, work: TaskWork, hold: Hold) -> Work | None:
        attempt = RunningAttempt(work, hold, self._equipment)
        self._keeper.keep(hold, attempt.task_log)
        name, task = self._status.name, attempt.task
        if work.lease.kind == "start":
            self._announcer.started(
                attempt.key, name, work.lease.route, task.executor, work.flow.id, task.id, attempt.number
            )
        began = time.monotonic()
        report = execute(attempt, work, hold, self._equipment)
        seconds = time.monotonic() - began
        last_lines = self._insist(partial(attempt.task_log.close, hold.token))
        send = partial(self._attempts.report, hold.token, log=last_lines)
        if isinstance(report, Stopped):
            if report.cause == "shutdown":
                self._insist(
                    partial(send, self._attempts.stow_loss(f"The worker {name} was shut down.", True))
                )
            else:
                error = f"The worker {name} was lost: it could not renew its lease."
                self._insist(partial(send, self._attempts.stow_loss(error, False)))
            return None
        goes_on = time.monotonic() < self._streak_ends and not self._status.draining
        receipt = self._insist(
            partial(send, report.stowed, graph=report.graph, then=self._claim() if goes_on else None)
        )
        if receipt.recorded:
            self._keeper.put_off(partial(self._tell, work, attempt.key, report.outcome, seconds))
        return receipt.work

    def _tell(self, work: TaskWork, key: str, outcome: Outcome, seconds: float) -> None:
        ending = _ending(key, self._status.name, outcome, seconds)
        self._announcer.ended(ending)
        subject = {"flow_id": work.flow.id, "task_id": work.task.id, "attempt": work.task.attempt}
        log.info("Attempt %s in %.3f s.", ending.outcome, seconds, extra=subject)

    def _claim(self) -> Claim:
        status = self._status
        # Each claim starts with another route, so that a busy one cannot starve the rest.
        routes, self._routes = self._routes, self._routes[1:] + self._routes[:1]
        return Claim(
            secrets.token_hex(12), status.name, status.this_process(), routes, round(self._lease_secs * 1000)
        )

    def _insist(self, step: Callable[[], T]) -> T:
        """Repeats a step until the store answers: it may have taken effect, and only the answer was lost."""
        while True:
            self._asked_at = time.monotonic()
            try:
                return step()
            except (Unavailable, StorageFull):
                if self._status.handing_back:
                    raise
            time.sleep(0.2)


def _ending(key: str, worker: str, outcome: Outcome, seconds: float) -> Ending:
    if isinstance(outcome, Failed):
        return Ending(key=key, worker=worker, outcome="failed", seconds=seconds, error=shorten(outcome.error))
    skipped = isinstance(outcome, Succeeded) and outcome.skipped
    return Ending(key=key, worker=worker, outcome="skipped" if skipped else "succeeded", seconds=seconds)


def _call_webhook(work: WebhookWork) -> str | None:
    from workers.rest.webhook import deliver

    flow, hooks = work.flow, work.info.webhooks
    assert hooks is not None
    succeeded = flow.state == "succeeded"
    payload = {
        "event": "flow_completed" if succeeded else "flow_failed",
        "flow_id": flow.id,
        "queue_id": flow.queue,
        "state": flow.state,
        "task_count": flow.count,
        "tasks_succeeded": flow.succeeded,
        "tasks_failed": flow.failed,
    }
    error = deliver((hooks.on_complete if succeeded else hooks.on_failure) or "", payload)
    if error:
        log.warning("A webhook failed: %s", error, extra={"flow_id": flow.id})
    return error

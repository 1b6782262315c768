"""One poll of a group of jobs outside Skirret."""

import json
import logging

from orchestrator.errors import NotFound, Unavailable
from orchestrator.store.attempts import PollWork
from orchestrator.store.logs import LogChange
from orchestrator.store.records import LogHead
from orchestrator.store.tokens import Grant
from orchestrator.store.watches import JobUpdate, WatchRecord
from workers.equipment import Equipment
from workers.executors.interface import Stopped, WatchedJob
from workers.hold import Hold
from workers.masking import MASK, Masker
from workers.secret_values import read_all
from workers.task_log import TaskLog

log = logging.getLogger(__name__)

IDLE_SECS = 1.0
AFTER_ERROR_SECS = 5.0
LONGEST_POLL_SECS = 600


class Poll:
    def __init__(self, work: PollWork, hold: Hold, equipment: Equipment) -> None:
        self._group, self._hold, self._equipment = work.group, hold, equipment
        self._store = equipment.store
        self._maskers: dict[str, Masker] = {}

    def run(self) -> tuple[float, bool]:
        """Returns the seconds until the next poll, and whether any job changed its status."""
        try:
            return self._poll()
        except (Stopped, Unavailable):
            return IDLE_SECS, False
        except Exception:
            log.exception("A poll of the executor %s failed.", self._group.executor)
            return AFTER_ERROR_SECS, False

    def _poll(self) -> tuple[float, bool]:
        group = self._group
        watches = self._store.watches.to_poll(group.name)
        if not watches:
            return IDLE_SECS, False
        jobs = [
            WatchedJob(json.loads(each.handle), each.state == "abandoned", each.status) for each in watches
        ]
        executor = self._equipment.executors.get(group.executor)
        with self._hold.interruptible():
            next_secs = executor.poll(self._equipment.host, json.loads(group.context), jobs, group.quiet)
        updates, changed = [], False
        for watch, job in zip(watches, jobs, strict=True):
            moved = job.finished or job.status != watch.status
            changed = changed or moved
            if moved or job.log or job.output is not None or job.handle != json.loads(watch.handle):
                updates.append(self._update(watch, job))
        self._store.watches.update(self._hold.token, updates)
        return next_secs, changed

    def _update(self, watch: WatchRecord, job: WatchedJob) -> JobUpdate:
        output, change = None, None
        if not job.abandoned and (job.log or job.output is not None):
            masker = self._masker(watch.flow)
            output, change = masker.json(job.output), self._log_change(watch, job, masker)
        return JobUpdate(watch, job.handle, job.status, job.finished, output, change)

    def _log_change(self, watch: WatchRecord, job: WatchedJob, masker: Masker) -> LogChange | None:
        record = self._store.watches.task_of(watch) if job.log else None
        if record is None:
            return None
        head, limit = record.log or LogHead(id=watch.key), self._equipment.settings.max_log_bytes
        task_log = TaskLog(self._store.logs, watch.flow, record.id, record.attempt, head, limit)
        token = self._store.tokens.issue(Grant("artifacts", watch.flow, record.id, record.attempt))
        for stream, data in job.log:
            text = masker.data(data).decode(errors="replace").replace(token, MASK)
            task_log.write(stream, text.removesuffix("\n") + "\n")
        return task_log.close(self._hold.token)

    def _masker(self, flow_id: str) -> Masker:
        if flow_id not in self._maskers:
            try:
                sources = self._store.queues.get(self._store.flows.get(flow_id).queue_id).config.secrets
            except NotFound:
                sources = {}
            secrets = read_all(sources)
            masker = self._maskers[flow_id] = self._equipment.masker(secrets)
            # A poll may end between two lines of one secret.
            for value in secrets.values():
                for line in value.splitlines():
                    masker.add(line)
        return self._maskers[flow_id]

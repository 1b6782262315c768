"""Jobs outside Skirret, as their attempts record them and as polls read and update them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from orchestrator.model.base import Json, JsonObject, Model
from orchestrator.store import keys
from orchestrator.store.connection import Connection
from orchestrator.store.logs import LogChange
from orchestrator.store.outputs import Outputs
from orchestrator.store.records import TaskRecord
from orchestrator.store.scripts import encode, without_none

JOBS_PER_SCRIPT = 100


class WatchRecord(Model):
    key: str
    flow: str
    index: int
    token: str
    handle: str
    state: Literal["held", "waiting", "finished", "abandoned"]
    status: Literal["submitted", "running"]


@dataclass(frozen=True, slots=True)
class JobUpdate:
    watch: WatchRecord
    handle: JsonObject
    status: str
    finished: bool
    output: Json
    log: LogChange | None


class Watches:
    def __init__(self, connection: Connection, outputs: Outputs) -> None:
        self._connection = connection
        self._outputs = outputs

    def set(self, token: str, executor: str, group: str, context: JsonObject, handle: JsonObject) -> bool:
        """False if the attempt is over."""
        reply = self._connection.run(
            "watch",
            token=token,
            executor=executor,
            group=group,
            context=encode(context),
            handle=encode(handle),
        )
        return "refused" not in reply

    def to_poll(self, group: str) -> list[WatchRecord]:
        """An abandoned job is left alone while its attempt may still be submitting it."""
        with self._connection.redis() as client:
            texts = dict(client.hscan_iter(keys.WATCHES(group), count=500))
            watches = [WatchRecord.model_validate_json(text) for text in texts.values()]
            abandoned = [watch for watch in watches if watch.state == "abandoned"]
            held = self._connection.fields(keys.HOLDERS(), [watch.token for watch in abandoned])
        # Read again, since the attempt may have left a newer handle just before it let go.
        free = [watch.key for watch, lease in zip(abandoned, held, strict=True) if lease is None]
        latest = self._connection.fields(keys.WATCHES(group), free)
        waiting = [watch for watch in watches if watch.state == "waiting"]
        return waiting + [WatchRecord.model_validate_json(text) for text in latest if text]

    def remain(self) -> bool:
        """Whether any job outside Skirret is still followed, or has yet to be stopped."""
        with self._connection.redis() as client:
            return bool(client.exists(keys.WATCH_GROUPS()))

    def task_of(self, watch: WatchRecord) -> TaskRecord | None:
        text = self._connection.fields(keys.TASKS(watch.flow), [watch.index])[0]
        return TaskRecord.model_validate_json(text) if text else None

    def update(self, token: str, updates: Sequence[JobUpdate]) -> None:
        for start in range(0, len(updates), JOBS_PER_SCRIPT):
            jobs = [self._argument(update) for update in updates[start : start + JOBS_PER_SCRIPT]]
            self._connection.run("update_jobs", token=token, jobs=jobs)

    def end_poll(self, token: str, *, next_secs: float, changed: bool) -> None:
        self._connection.run("end_errand", token=token, next_ms=round(next_secs * 1000), changed=changed)

    def _argument(self, update: JobUpdate) -> dict[str, object]:
        watch = update.watch
        return without_none(
            key=watch.key,
            seen=watch.state + watch.token,
            handle=encode(update.handle),
            status=update.status,
            finished=update.finished,
            output=self._outputs.stow(watch.flow, update.output),
            log=update.log and update.log.as_argument(),
        )

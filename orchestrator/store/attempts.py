"""A worker slot's side of the store: claim work, keep its lease, and report."""

import json
from dataclasses import dataclass
from typing import Literal

from orchestrator.model.base import JsonObject, Model
from orchestrator.model.outcomes import Outcome, Waiting
from orchestrator.store import keys
from orchestrator.store.batches import finish_batches
from orchestrator.store.connection import Connection
from orchestrator.store.logs import LogChange
from orchestrator.store.outputs import Outputs, shorten
from orchestrator.store.records import FlowInfo, FlowRecord, TaskRecord
from orchestrator.store.scripts import without_none


@dataclass(frozen=True, slots=True)
class Claim:
    token: str
    """Made by the slot, so that a claim whose reply was lost can be repeated."""
    worker: str
    process: str
    routes: list[str]
    lease_ms: int

    def as_argument(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__slots__}


class Lease(Model):
    kind: Literal["start", "resume", "poll", "webhook"]
    token: str
    route: str


class TaskWork(Model):
    lease: Lease
    flow: FlowRecord
    task: TaskRecord
    spec: str
    info: str
    queue_config: str
    revision: str
    """Changes whenever a queue or the catalog does."""
    handle: str | None = None
    left_ms: int | None = None


class WatchGroup(Model):
    name: str
    executor: str
    context: str
    quiet: int


class PollWork(Model):
    lease: Lease
    group: WatchGroup


@dataclass(frozen=True, slots=True)
class WebhookWork:
    lease: Lease
    flow: FlowRecord
    info: FlowInfo


Work = TaskWork | PollWork | WebhookWork


@dataclass(frozen=True, slots=True)
class Renewal:
    seconds_left: float
    stop: Literal["cancelled", "lease"] | None


@dataclass(frozen=True, slots=True)
class Receipt:
    recorded: bool
    """Whether this report ended the attempt with its own result."""
    work: Work | None


class Attempts:
    def __init__(self, connection: Connection, outputs: Outputs) -> None:
        self._connection = connection
        self._outputs = outputs

    def claim(self, claim: Claim) -> Work | None:
        return _work(self._connection.run("claim", claim=claim.as_argument()).get("work"))

    def renew(self, token: str, lease_ms: int) -> Renewal:
        reply = self._connection.run("renew", token=token, lease_ms=lease_ms)
        return Renewal(reply["left_ms"] / 1000, reply.get("stop"))

    def stow(self, flow_id: str, outcome: Outcome) -> dict[str, object]:
        """An outcome as `report` takes it. A large output is written to the file store now."""
        if not isinstance(outcome, Waiting):
            return {"result": self._outputs.stow_result(flow_id, outcome)}
        wait = without_none(
            reason=outcome.reason, resume=outcome.resume, code=outcome.code, ms=round(outcome.seconds * 1000)
        )
        return without_none(wait=wait, output=self._outputs.stow(flow_id, outcome.output))

    @staticmethod
    def stow_loss(error: str, handed_back: bool) -> dict[str, object]:
        """In place of an outcome, for an attempt that its worker had to give up."""
        return {"lost": error, "handed_back": handed_back}

    def report(
        self,
        token: str,
        outcome: dict[str, object],
        *,
        log: LogChange | None = None,
        graph: dict[str, object] | None = None,
        then: Claim | None = None,
    ) -> Receipt:
        reply = self._connection.run(
            "report",
            token=token,
            **outcome,
            log=log and log.as_argument(),
            graph=graph,
            claim=then and then.as_argument(),
        )
        finish_batches(self._connection, reply)
        return Receipt(bool(reply.get("recorded")), _work(reply.get("work")))

    def expect_ack(self, token: str) -> bool:
        """False if the attempt is over."""
        return "refused" not in self._connection.run("expect_ack", token=token)

    def end_webhook(self, token: str, error: str | None) -> None:
        self._connection.run("end_errand", token=token, error=error and shorten(error))

    def give_back(self, token: str, error: str) -> None:
        finish_batches(self._connection, self._connection.run("give_back", token=token, error=error))

    def is_held(self, token: str) -> bool:
        """Confirmed, since what belongs to a lease that is not held gets removed."""
        with self._connection.confirmed() as client:
            return bool(client.hexists(keys.HOLDERS(), token))

    def definition(self, flow_id: str, digest: str) -> JsonObject:
        with self._connection.redis() as client:
            definition: JsonObject = json.loads(client.hget(keys.FLOW(flow_id), f"definition:{digest}"))
        return definition


def _work(reply: JsonObject | None) -> Work | None:
    if reply is None:
        return None
    lease = reply["lease"]
    if lease["kind"] == "webhook":
        flow, info = (
            FlowRecord.model_validate_json(lease["state"]),
            FlowInfo.model_validate_json(lease["info"]),
        )
        return WebhookWork(Lease.model_validate(lease), flow, info)
    return PollWork.model_validate(reply) if lease["kind"] == "poll" else TaskWork.model_validate(reply)

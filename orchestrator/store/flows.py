"""Reading flows."""

import heapq
import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from orchestrator.errors import NotFound
from orchestrator.model.times import from_millis
from orchestrator.model.views import FlowState, FlowView
from orchestrator.store import keys
from orchestrator.store.connection import Connection
from orchestrator.store.records import FlowInfo, FlowRecord

# Names are not indexed, so a search by name looks at this many of the newest flows.
NAME_SEARCH_DEPTH = 20_000
PIECE = 500
FIELDS = ("state", "info", "warnings")


def flow_view(flow: FlowRecord, info: FlowInfo, warnings: list[str]) -> FlowView:
    return FlowView(
        id=flow.id,
        queue_id=flow.queue,
        organization=info.organization,
        name=info.name,
        state=flow.state,
        task_count=flow.count,
        tasks_succeeded=flow.succeeded,
        tasks_failed=flow.failed,
        tasks_cancelled=flow.cancelled,
        approvals_pending=flow.approvals,
        fail_fast=flow.fail_fast,
        max_concurrent=flow.max_concurrent,
        origin=info.origin,
        warnings=warnings,
        webhook=flow.webhook,
        artifacts_revision=flow.artifacts,
        artifacts_expired=flow.artifacts_expired,
        created_at=from_millis(flow.created),
        updated_at=from_millis(flow.updated),
        completed_at=from_millis(flow.ended) if flow.ended else None,
    )


class Flows:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def get(self, flow_id: str) -> FlowView:
        flow = _parse(self._connection.fields(keys.FLOW(flow_id), FIELDS))
        flow = flow or self.confirmed([flow_id]).get(flow_id)
        if flow is None:
            raise NotFound("flow", flow_id)
        return flow

    def each(self, flow_ids: Iterable[str]) -> Iterator[FlowView]:
        """Leaves out those that do not exist."""
        unread = iter(flow_ids)
        while piece := list(islice(unread, PIECE)):
            with self._connection.redis() as client, client.pipeline(transaction=False) as together:
                for flow_id in piece:
                    together.hmget(keys.FLOW(flow_id), FIELDS)
                rows = together.execute()
            yield from filter(None, map(_parse, rows))

    def confirmed(self, flow_ids: Iterable[str]) -> dict[str, FlowView]:
        """Those that exist, and not by the word of a replaced master, which lacks the newest flows."""
        with self._connection.confirmed():
            return {flow.id: flow for flow in self.each(flow_ids)}

    def page(
        self,
        queues: Sequence[str] | None,
        *,
        state: FlowState | None = None,
        name: str | None = None,
        limit: int,
        offset: int = 0,
    ) -> list[FlowView]:
        """Newest first, of the given queues or of all. `name` is any part of a flow's name or id."""
        indexes = _indexes(queues, state)
        if name:
            part = name.casefold()
            flows = self.each(islice(self._newest(indexes, 0, PIECE), NAME_SEARCH_DEPTH))
            found = (flow for flow in flows if part in (flow.name or "").casefold() or part in flow.id)
            return list(islice(found, offset, offset + limit))
        skipped = offset if len(indexes) == 1 else 0
        ids = self._newest(indexes, skipped, max(1, min(PIECE, offset - skipped + limit)))
        return list(self.each(islice(ids, offset - skipped, offset - skipped + limit)))

    def count(self, queues: Sequence[str] | None, *, state: FlowState | None = None) -> int:
        with self._connection.redis() as client, client.pipeline(transaction=False) as together:
            for index in _indexes(queues, state):
                together.zcard(index)
            return sum(together.execute())

    def endings(self) -> Iterator[str | None]:
        """The id of each flow as it ends, for ever. None when the subscription starts: ends may have been missed."""
        prefix = keys.FLOW_ENDED("")
        with self._connection.redis() as client, client.pubsub() as channel:
            channel.psubscribe(f"{prefix}*")
            while True:
                if message := channel.get_message(timeout=60):
                    yield message["channel"].removeprefix(prefix) if message["type"] == "pmessage" else None

    def awaiting_approval(self, limit: int) -> list[tuple[str, str]]:
        """Flow and task ids, longest waiting first."""
        with self._connection.redis() as client:
            members: list[str] = client.zrange(keys.APPROVALS(), 0, limit - 1)
        return [(flow_id, task_id) for flow_id, _, task_id in (member.partition("|") for member in members)]

    def touch_artifacts(self, flow_id: str) -> None:
        if "refused" in self._connection.run("touch_artifacts", flow=flow_id):
            raise NotFound("flow", flow_id)

    def _newest(self, indexes: Sequence[str], start: int, piece: int) -> Iterator[str]:
        merged = heapq.merge(*(self._walk(index, start, piece) for index in indexes), reverse=True)
        return (flow_id for _, flow_id in merged)

    def _walk(self, index: str, start: int, piece: int) -> Iterator[tuple[float, str]]:
        while True:
            with self._connection.redis() as client:
                rows = client.zrevrange(index, start, start + piece - 1, withscores=True)
            yield from ((order, flow_id) for flow_id, order in rows)
            if len(rows) < piece:
                return
            start += piece


def _indexes(queues: Sequence[str] | None, state: FlowState | None) -> list[str]:
    scope = state or "all"
    return [keys.FLOWS(scope)] if queues is None else [keys.QUEUE_FLOWS(scope, id) for id in queues]


def _parse(row: Sequence[str | None]) -> FlowView | None:
    state, info, warnings = row
    if not (state and info and warnings):
        return None
    return flow_view(
        FlowRecord.model_validate_json(state), FlowInfo.model_validate_json(info), json.loads(warnings)
    )

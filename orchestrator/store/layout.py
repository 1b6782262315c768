"""Lays tasks out as the numbered graph that the scripts walk, and writes it in bounded chunks."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from orchestrator.model.flow import Task
from orchestrator.store.records import SUCCEEDED, TaskRecord
from orchestrator.store.scripts import encode

EDGES_PER_CHUNK = 250
# Lua's `unpack` fails near 8,000 items, and a script holds up all of Redis.
FIELDS_PER_WRITE = 2000
BYTES_PER_WRITE = 1024 * 1024
START = 0

Chunk = dict[str, list[str | int]]


@dataclass(frozen=True, slots=True)
class Extent:
    """How much of a graph there is."""

    count: int = 0
    promises: int = 0
    dependencies: int = 0
    links: int = 0


def new_record(task: Task, created: int | None = None) -> TaskRecord:
    plan = task.plan
    return TaskRecord(
        id=task.id,
        index=0,
        phase="pending",
        route=plan.route,
        pool=task.pool,
        gate=plan.gate,
        retries=0 if task.retries is None and plan.own_retries else task.retries,
        timeout=0 if task.timeout_secs is None and plan.waits else task.timeout_secs,
        backoff=task.backoff,
        waits=plan.waits,
        resumable=plan.resumable,
        instant=plan.instant,
        created=created,
    )


class Layout:
    """New tasks, numbered on from `base`.

    A declared output is a hidden node that waits for its generator and, once that has run, for the task
    that it names. So a generator's failure or skip reaches the output's dependents like any other.
    """

    def __init__(
        self,
        tasks: Sequence[Task],
        records: Sequence[TaskRecord],
        base: Extent,
        *,
        outside: Mapping[str, int] | None = None,
    ) -> None:
        self._tasks, self._records, self._base = tasks, records, base
        self._nodes: dict[str, TaskRecord] = {}
        self._promises: list[TaskRecord] = []
        self._dependents: defaultdict[int, list[int]] = defaultdict(list)
        # Edges from nodes that were there before, which only a script can attach safely.
        self._links: defaultdict[int, list[int]] = defaultdict(list)
        self.fulfilled: list[int] = []

        for index, record in enumerate(records, base.count + 1):
            record.index = index
            self._nodes[record.id] = record
        for task, record in zip(tasks, records, strict=True):
            for id in task.promised_ids():
                self._promise(record, id)
        for task, record in zip(tasks, records, strict=True):
            if record.phase == "pending":
                self._connect(record, task.depends_on, outside or {})

    def _promise(self, generator: TaskRecord, id: str) -> None:
        if id in self._nodes and self._nodes[id].index > 0:
            return
        index = -(self._base.promises + len(self._promises) + 1)
        promise = TaskRecord(id=id, index=index, phase="completed", route="control", owner=generator.id)
        self._promises.append(promise)
        self._nodes[id] = promise
        if generator.phase == "pending":
            promise.phase, promise.blockers = "pending", 1
            generator.promises = generator.promises or {}
            generator.promises[id] = index
            self._dependents[generator.index].append(index)

    def _connect(self, record: TaskRecord, dependencies: Sequence[str], outside: Mapping[str, int]) -> None:
        blockers, index = 0, record.index
        for id in dependencies:
            node = self._nodes.get(id)
            if node is None:
                self._links[outside[id]].append(index)
            elif node.phase in SUCCEEDED:
                continue
            else:
                self._dependents[node.index].append(index)
            blockers += 1
        if not blockers:
            self._links[START].append(index)
        record.blockers = blockers or 1

    def fulfil(self, promises: Mapping[str, int]) -> None:
        """Makes the generator's declared outputs wait for the new tasks that they name."""
        for id, index in promises.items():
            if id in self._nodes:
                self._dependents[self._nodes[id].index].append(index)
                self.fulfilled.append(index)

    def write(self, stage: Callable[[Chunk], None]) -> dict[str, object]:
        """Stages all chunks but the last, and returns the `graph` for the script that makes them count."""
        chunk: Chunk = defaultdict(list)
        fields = size = staged = 0
        for key, field, value in self._fields():
            if fields >= FIELDS_PER_WRITE or size >= BYTES_PER_WRITE:
                stage(chunk)
                staged += (len(chunk.get("specs", ())) + len(chunk.get("tasks", ()))) // 2
                chunk, fields, size = defaultdict(list), 0, 0
            chunk[key] += (field, value)
            fields += 1
            size += len(value)
        links = sum(len(_pieces(indexes)) for indexes in self._links.values())
        return {
            "chunk": chunk,
            "staged": staged,
            "count": self._base.count + len(self._tasks),
            "promises": self._base.promises + len(self._promises),
            "dependencies": self._base.dependencies + sum(len(task.depends_on) for task in self._tasks),
            "first_link": self._base.links + 1,
            "last_link": self._base.links + links,
            "fulfilled": self.fulfilled,
        }

    def _fields(self) -> Iterator[tuple[str, str | int, str]]:
        for task, record in zip(self._tasks, self._records, strict=True):
            yield "specs", record.index, task.model_dump_json(exclude_defaults=True)
            yield "ids", record.id, str(record.index)
            yield from self._node_fields(record)
        for promise in self._promises:
            yield "promises", promise.id, str(promise.index)
            yield from self._node_fields(promise)
        links = ((node, piece) for node, indexes in self._links.items() for piece in _pieces(indexes))
        for number, (node, piece) in enumerate(links, self._base.links + 1):
            yield "edges", f"link:{number}", encode({"node": node, "indexes": piece})

    def _node_fields(self, record: TaskRecord) -> Iterator[tuple[str, str | int, str]]:
        pieces = _pieces(self._dependents.get(record.index, []))
        record.chunks = len(pieces) or None
        yield "tasks", record.index, record.model_dump_json(exclude_defaults=True)
        for number, piece in enumerate(pieces, 1):
            yield "edges", f"{record.index}:{number}", str(piece)


def _pieces(indexes: list[int]) -> list[list[int]]:
    return [indexes[start : start + EDGES_PER_CHUNK] for start in range(0, len(indexes), EDGES_PER_CHUNK)]

"""Works out what a retry of a finished flow keeps, runs again and drops."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from orchestrator.model.flow import Task
from orchestrator.store.layout import new_record
from orchestrator.store.records import SUCCEEDED, TaskRecord

Row = tuple[Task, TaskRecord]


@dataclass(slots=True)
class Rerun:
    tasks: list[Task] = field(default_factory=list)
    records: list[TaskRecord] = field(default_factory=list)


def plan_rerun(rows: Sequence[Row], chosen: Sequence[str]) -> Rerun:
    again = {*chosen, *(task.id for task, record in rows if record.phase not in SUCCEEDED)}
    # By generator, the ids that its tasks depend on and that may never be generated again.
    needs: defaultdict[str, list[str]] = defaultdict(list)
    while True:
        again = _with_all_downstream(rows, again)
        staying, gone = _drop_generated(rows, again)
        orphans = [
            (task.generated_by, id)
            for task, _ in staying
            for id in task.depends_on
            if id in gone and task.generated_by
        ]
        if not orphans:
            break
        for generator, id in orphans:
            again.add(generator)
            needs[generator].append(id)

    plan = Rerun()
    for task, record in staying:
        if task.id in again:
            upstream = (gone.get(id, id) for id in (*task.depends_on, *needs.get(task.id, ())))
            task.depends_on = list(dict.fromkeys(upstream))
        record.promises = None
        plan.tasks.append(task)
        plan.records.append(_reset(task, record) if task.id in again else record)
    return plan


def _drop_generated(rows: Sequence[Row], again: set[str]) -> tuple[list[Row], dict[str, str]]:
    """The rows that stay, and each id that goes, with the staying generator of it or of its forebear."""
    staying: list[Row] = []
    dropped: dict[str, str] = {}
    for task, record in rows:
        if task.generated_by in again:
            generator = dropped.get(task.generated_by, task.generated_by)
            dropped.update(dict.fromkeys((task.id, *task.promised_ids()), generator))
        else:
            staying.append((task, record))
    declared = {id for task, _ in staying for id in task.promised_ids()}
    return staying, {id: generator for id, generator in dropped.items() if id not in declared}


def _with_all_downstream(rows: Sequence[Row], start: set[str]) -> set[str]:
    following: defaultdict[str, list[str]] = defaultdict(list)
    for task, _ in rows:
        following[task.id] += task.promised_ids()
        for upstream in task.depends_on:
            following[upstream].append(task.id)
        if task.generated_by:
            following[task.generated_by].append(task.id)
    found, frontier = set(start), list(start)
    while frontier:
        new = set(following[frontier.pop()]) - found
        found |= new
        frontier += new
    return found


def _reset(task: Task, old: TaskRecord) -> TaskRecord:
    """A fresh record, with a full set of retries, that remembers the attempts and the log so far."""
    record = new_record(task, old.created)
    record.attempt, record.history, record.log = old.attempt, old.attempts() or None, old.log
    # A trigger goes on with its own child, and runs any other from the start.
    record.child = None if old.phase in SUCCEEDED else old.child
    return record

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
    also_promised: dict[str, list[str]] = field(default_factory=dict)
    """By generator, the dropped tasks that others depend on: those wait for it to generate them anew."""


def plan_rerun(rows: Sequence[Row], chosen: Sequence[str]) -> Rerun:
    again = _with_all_downstream(
        rows, {*chosen, *(task.id for task, record in rows if record.phase not in SUCCEEDED)}
    )
    plan = Rerun()
    # Each dropped task, with the generator that stays and will produce it or its forebear.
    dropped: dict[str, str] = {}
    for task, record in rows:
        if task.generated_by in again:
            generator = dropped.get(task.generated_by, task.generated_by)
            dropped.update(dict.fromkeys((task.id, *task.promised_ids()), generator))
        else:
            record.promises = None
            plan.tasks.append(task)
            plan.records.append(_reset(task, record) if task.id in again else record)
    declared = {id for task in plan.tasks for id in task.promised_ids()}
    for id in sorted({id for task in plan.tasks for id in task.depends_on if id in dropped} - declared):
        plan.also_promised.setdefault(dropped[id], []).append(id)
    return plan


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
    record.child, record.rerun = old.child, old.rerun or old.phase in SUCCEEDED
    return record

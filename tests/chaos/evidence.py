"""All that the checks look at."""

from collections import Counter
from dataclasses import dataclass, field

from tests.chaos.ledger import Records
from tests.chaos.workload import Plan

FINAL_STATES = ("succeeded", "failed", "cancelled")


@dataclass
class TaskAccount:
    status: str
    answer: str | None
    errors: list[str | None]
    """One for each attempt."""
    final_events: int


@dataclass
class FlowAccount:
    """What Skirret says of a flow, once the faults are over."""

    state: str
    tasks_succeeded: int
    final_events: int
    tasks: dict[str, TaskAccount]

    @classmethod
    def fetch(cls, client, flow_id):
        flow = client.flow(flow_id)
        events = list(client.events(flow_id, logs=False)) if flow.state in FINAL_STATES else []
        changes = (event.data for event in events if event.name == "task_state")
        ends = Counter(change["task_id"] for change in changes if change["state"] in FINAL_STATES)
        tasks = {
            task.id: TaskAccount(
                task.status,
                (task.output or {}).get("stdout"),
                [attempt.error for attempt in task.attempts],
                ends[task.id],
            )
            for task in flow.tasks
        }
        return cls(
            flow.state, flow.tasks_succeeded, sum(each.name == "flow_complete" for each in events), tasks
        )


@dataclass
class Submission:
    """A flow that got its 201. It has no account if Skirret no longer knows it."""

    plan: Plan
    flow_id: str
    cancelled: bool = False
    account: FlowAccount | None = None


@dataclass
class Evidence:
    submissions: list[Submission]
    records: Records
    concurrency: dict[str, int]
    leftovers: list[str] | None = None
    """None if nobody looked."""
    mishaps: list[str] = field(default_factory=list)
    """What the fleet failed to do as the driver watched, such as a part that ended by itself."""

    def tasks(self):
        """Each planned task of each flow that has an account, with that account and its runs in order."""
        runs = {}
        for run in self.records.runs:
            runs.setdefault((run.flow_id, run.task_id), []).append(run)
        for flow in self.submissions:
            for id, task in flow.plan.all_tasks().items() if flow.account else ():
                yield flow, task, flow.account.tasks.get(id), runs.get((flow.flow_id, id), [])

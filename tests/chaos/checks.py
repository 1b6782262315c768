"""The promises. Each check yields a sentence for every violation."""

import itertools
import re
from collections import Counter, defaultdict

# For this long after a thaw, what the frozen worker had in hand may still show life: see docs/failures.md.
THAW_SECS = 2.0


def every_accepted_flow_ends(evidence):
    for flow in evidence.submissions:
        if flow.account is None:
            yield f"{flow.flow_id} was accepted, and is gone"
        elif flow.account.state == "running":
            statuses = Counter(task.status for task in flow.account.tasks.values())
            yield f"{flow.flow_id} never ended: {dict(statuses)}"


def a_repeated_submission_makes_one_flow(evidence):
    ids = {flow.plan.name: flow.flow_id for flow in evidence.submissions}
    for name, flow_id in sorted({(run.flow_name, run.flow_id) for run in evidence.records.runs}):
        if ids.get(name, flow_id) != flow_id:
            yield f"{name} was accepted as {ids[name]}, and also ran as {flow_id}"


def no_task_starts_before_its_dependencies_succeeded(evidence):
    rows = {(flow.flow_id, task.id): (task, told, runs) for flow, task, told, runs in evidence.tasks()}

    def commands_before(flow_id, task):
        for id in task.depends_on:
            upstream = rows[flow_id, id][0]
            yield from [id] if upstream.has_command else commands_before(flow_id, upstream)

    for (flow_id, _), (task, _, runs) in rows.items():
        for id in set(commands_before(flow_id, task)) if runs else ():
            _, told, earlier = rows[flow_id, id]
            counted = _counted_run(told, earlier)
            if counted is None or counted.last > runs[0].first:
                yield f"{runs[0]} started before {id} had succeeded"
        for run, id in itertools.product(runs, task.files):
            if run.inputs[f"file:{id}"] != id:
                yield f"{run} started without the artifact of {id}"


def each_result_is_recorded_once(evidence):
    for flow, task, told, runs in evidence.tasks():
        if told is None or flow.account.state == "running":
            continue
        name = f"{flow.flow_id} {task.id}"
        if told.final_events != 1:
            yield f"{name} has {told.final_events} final events"
        if told.status == "completed" and task.has_command:
            counted = _counted_run(told, runs)
            if counted is None:
                yield f"{name} succeeded on attempt {len(told.errors)}, but no such command did"
            elif task.executor == "shell" and told.answer != counted.answer:
                yield f"{name} has the output {told.answer!r}, where {counted} printed {counted.answer!r}"
        for run in runs:
            if run.attempt > len(told.errors):
                yield f"{run} is not among the task's {len(told.errors)} attempts"
            for id in task.answers:
                if run.inputs[id] != (final := flow.account.tasks[id].answer):
                    yield f"{run} was handed {run.inputs[id]!r} from {id}, whose output is now {final!r}"
    for flow in evidence.submissions:
        if (account := flow.account) and account.state != "running":
            completed = sum(task.status == "completed" for task in account.tasks.values())
            if (account.final_events, account.tasks_succeeded) != (1, completed):
                counts = f"counts {account.tasks_succeeded} successes for {completed}"
                yield f"{flow.flow_id} has {account.final_events} final events, and {counts}"


def every_task_ends_as_it_should(evidence):
    unsuccessful = set()
    for flow, task, told, _ in evidence.tasks():
        status = told.status if told else "absent"
        if status != "completed":
            unsuccessful.add(flow.flow_id)
        if status == "completed" or flow.account.state == "running":
            continue
        if flow.cancelled and status in ("cancelled", "absent"):
            continue
        upstream = (flow.account.tasks.get(id) for id in task.depends_on)
        if any(each is None or each.status != "completed" for each in upstream):
            fitting = status in ("dep_failed", "absent")
        else:
            fitting = status == "failed" and len(told.errors) == task.retries + 1
        if not fitting:
            yield f"{flow.flow_id} {task.id} is {status} without cause: {told and told.errors}"
    for flow in evidence.submissions:
        due = "failed" if flow.flow_id in unsuccessful else "succeeded"
        if flow.account and flow.account.state not in (due, "running", flow.cancelled and "cancelled"):
            yield f"{flow.flow_id} is {flow.account.state}, and by its tasks it {due}"


def no_command_is_tripped_up(evidence):
    """A command fails by plan with 1, or is killed. Any other status means that it lost something it needs."""
    for flow, task, told, _ in evidence.tasks():
        for error in told.errors if told else ():
            if (status := re.match(r"Exited with code (\d+)", error or "")) and 1 < int(status[1]) < 128:
                yield f"{flow.flow_id} {task.id}: {error}"


def no_attempt_runs_twice_or_beyond_its_retries(evidence):
    """With `retries: 0`, that is at most once."""
    for _, task, _, runs in evidence.tasks():
        if len(runs) > task.retries + 1:
            yield f"{runs[-1]} is run {len(runs)} of a task with retries: {task.retries}"
        elif len({run.attempt for run in runs}) < len(runs):
            yield f"an attempt ran twice: {'; '.join(map(str, runs))}"


def no_task_runs_beside_its_own_retry(evidence):
    for _, _, _, runs in evidence.tasks():
        spans = sorted(_spans(runs, evidence.records.freezes), key=lambda span: span[2].attempt)
        for (_, last, earlier), (first, _, later) in itertools.combinations(spans, 2):
            if last > first:
                yield f"{earlier} was alive after {later} had started"


def concurrency_is_never_exceeded(evidence):
    for queue, running in running_together(evidence):
        if len(running) > evidence.concurrency[queue]:
            yield f"{len(running)} commands of the queue {queue} ran at once: {'; '.join(map(str, running))}"


def nothing_is_left(evidence):
    yield from evidence.leftovers or ()


def the_fleet_recovers_unaided(evidence):
    yield from evidence.mishaps


CHECKS = (
    every_accepted_flow_ends,
    a_repeated_submission_makes_one_flow,
    no_task_starts_before_its_dependencies_succeeded,
    each_result_is_recorded_once,
    every_task_ends_as_it_should,
    no_command_is_tripped_up,
    no_attempt_runs_twice_or_beyond_its_retries,
    no_task_runs_beside_its_own_retry,
    concurrency_is_never_exceeded,
    nothing_is_left,
    the_fleet_recovers_unaided,
)


def violations(evidence):
    return {check.__name__: list(check(evidence)) for check in CHECKS}


def running_together(evidence):
    """As each command starts: its queue, and that queue's commands that are known to be running."""
    queues = {flow.plan.name: flow.plan.queue for flow in evidence.submissions}
    running = defaultdict(list)
    for span in _spans(evidence.records.runs, evidence.records.freezes):
        if queue := queues.get(span[2].flow_name):
            running[queue] = [*(each for each in running[queue] if each[1] > span[0]), span]
            yield queue, [run for _, _, run in running[queue]]


def _counted_run(told, runs):
    """The run whose success is the task's result."""
    number = len(told.errors) if told and told.status == "completed" else None
    return next((run for run in runs if run.attempt == number and run.ending == "ok"), None)


def _spans(runs, freezes):
    """Each run's first and last line, less what a frozen worker could not help doing as it thawed."""
    for run in runs:
        last = run.last
        for freeze in freezes:
            in_window = freeze.first < run.last and run.seen_at <= freeze.thawed_at + THAW_SECS
            if freeze.worker == run.worker and in_window:
                starts_on_thaw = run.started_at >= freeze.thawed_at - 0.02
                if freeze.with_commands or starts_on_thaw:
                    last = min(last, freeze.first)
        if last >= run.first:
            yield run.first, last, run

"""Random flows, each as a plan that the checks read and a document that Skirret does."""

import json
import random
import shlex
from dataclasses import dataclass, field

CONCURRENCY = {"narrow": 2, "middling": 5, "wide": 100, "slow": 3}
# More than the faults of any run can use up.
AMPLE_RETRIES = 50
BEAT_SECS = 0.2
# Starts the id of a slow task that nobody will take over.
ONCE = "once"
FOR_EVER = 1_000_000


@dataclass
class PlannedTask:
    id: str
    depends_on: list[str] = field(default_factory=list)
    executor: str = "shell"
    retries: int = AMPLE_RETRIES
    failures: int = 0
    """The command fails on this many first attempts."""
    beats: int = 0
    floods: bool = False
    leaves_file: bool = False
    answers: list[str] = field(default_factory=list)
    """The dependencies whose outputs it is handed."""
    files: list[str] = field(default_factory=list)
    """The dependencies whose artifacts it reads."""
    generates: list["PlannedTask"] = field(default_factory=list)

    @property
    def has_command(self):
        return self.executor in ("shell", "spawn")


@dataclass
class Plan:
    name: str
    queue: str
    tasks: list[PlannedTask]
    cancel_after_secs: float | None = None
    is_slow: bool = False

    def all_tasks(self):
        """By id, with the generated ones under the ids that they will have."""
        found = {task.id: task for task in self.tasks}
        for parent in self.tasks:
            for task in parent.generates:
                upstream = [parent.id, *(f"{parent.id}/{id}" for id in task.depends_on)]
                found[f"{parent.id}/{task.id}"] = PlannedTask(f"{parent.id}/{task.id}", upstream)
        return found

    def document(self):
        return {"name": self.name, "tasks": [self._written(task) for task in self.tasks]}

    def _written(self, task):
        written = {"id": task.id, "executor": task.executor, "depends_on": task.depends_on}
        config = {"seconds": 0.05} if task.executor == "delay" else {}
        if task.has_command:
            config = {"command": self._command(task)}
        if task.generates:
            written["spawn_output"] = [task.generates[-1].id]
        return {**written, "retries": task.retries, "config": config}

    def _command(self, task):
        inputs = [f"{id}=${{tasks.{id}.output.stdout}}" for id in task.answers]
        inputs += [f'file:{id}=$(cat "$TASKED_ARTIFACTS/{id}")' for id in task.files]
        generated = json.dumps([self._written(each) for each in task.generates])
        steps = [
            '. "$CHAOS_STEPS"',
            f'note start "{" ".join([self.name, *inputs])}"',
            task.beats and f"linger {task.beats}",
            task.floods and "flood",
            task.failures and f"fail_until {task.failures}",
            task.leaves_file and f'echo {task.id} >"$TASKED_ARTIFACTS/{task.id}"',
            f"printf %s {shlex.quote(generated)}" if task.generates else "answer",
            "note ok",
        ]
        return "\n".join(filter(None, steps))


def random_plans(seed, task_count):
    """Flows with exactly that many tasks in all."""
    dice, plans = random.Random(f"flows {seed}"), []
    largest = max(10, min(150, task_count // 20))
    while task_count > 0:
        queue = dice.choices(["narrow", "middling", "wide"], [1, 3, 6])[0]
        tasks = _random_graph(dice, min(task_count, dice.randint(1, largest)))
        cancel_after_secs = dice.uniform(0, 2) if dice.random() < 0.02 else None
        plans.append(Plan(f"flow-{len(plans)}", queue, tasks, cancel_after_secs))
        task_count -= len(plans[-1].all_tasks())
    return plans


def slow_plan(name, queue, retries, seconds):
    """Commands that outlast a lease, for the faults to hit: one for each of `retries`."""
    beats = round(seconds / BEAT_SECS)
    tasks = [
        PlannedTask(f"{'t' if each else ONCE}{n}", retries=each, beats=beats)
        for n, each in enumerate(retries)
    ]
    return Plan(name, queue, tasks, is_slow=True)


def _random_graph(dice, size):
    tasks, ends = [], {}
    # How far back a task looks for dependencies: from near chains to wide fans.
    reach = dice.choice([3, 10, size])
    while size > 0:
        task = _random_task(dice, f"t{len(tasks)}", size)
        near = tasks[-reach:]
        upstream = dice.sample(near, min(len(near), dice.choice([0, 1, 1, 2, 3])))
        task.depends_on = [ends[each.id] for each in upstream]
        if task.executor == "shell":
            task.answers = [each.id for each in upstream if each.executor == "shell" and dice.random() < 0.3]
            task.files = [each.id for each in upstream if each.leaves_file]
        ends[task.id] = f"{task.id}/{task.generates[-1].id}" if task.generates else task.id
        tasks.append(task)
        size -= 1 + len(task.generates)
    return tasks


def _random_task(dice, id, room):
    executor = dice.choices(["shell", "noop", "delay", "spawn"], [94, 2, 2, 2 if room > 4 else 0])[0]
    if executor == "spawn":
        first = [PlannedTask(f"g{n}") for n in range(dice.randint(1, 3))]
        return PlannedTask(
            id, [], executor, generates=[*first, PlannedTask("last", [each.id for each in first])]
        )
    if executor != "shell":
        return PlannedTask(id, [], executor)
    task = PlannedTask(id, floods=dice.random() < 0.01, leaves_file=dice.random() < 0.02)
    task.beats = dice.randint(1, 3) if dice.random() < 0.03 else 0
    if dice.random() < 0.002:
        task.retries, task.failures = dice.randint(0, 2), FOR_EVER
    elif dice.random() < 0.2:
        task.retries = 0
    elif dice.random() < 0.04:
        task.failures = dice.randint(1, 2)
    return task

"""Random DAGs, driven through random failures, duplicates, losses, cancels and retries, against a small model."""

import random

import pytest

from orchestrator.model.ack import Ack
from orchestrator.model.outcomes import Succeeded, Waiting
from tests.support.rig import shell, task

ENDED = ("completed", "skipped", "failed", "dep_failed", "cancelled")


def random_tasks(rng, count):
    tasks = []
    for number in range(count):
        upstream = rng.sample([each["id"] for each in tasks], min(len(tasks), rng.randint(0, 3)))
        kind = rng.choices(["shell", "noop", "spawn"], [6, 2, 1])[0]
        config = {} if kind == "noop" else {"command": "true"}
        tasks.append(task(f"t{number}", kind, *upstream, config=config, retries=rng.randint(0, 2)))
    return tasks


class Model:
    """What one flow's tasks must come to, worked out the slow and obvious way."""

    def __init__(self, tasks, fail_fast):
        self.tasks = {each["id"]: each for each in tasks}
        self.fail_fast = fail_fast
        self.ended, self.failures, self.stopped = {}, {}, None
        self.settle()

    def settle(self):
        for id, each in self.tasks.items():
            upstream = [self.ended.get(other) for other in each["depends_on"]]
            if id in self.ended:
                continue
            if "failed" in upstream or "dep_failed" in upstream:
                self.ended[id] = "dep_failed"
            elif each["executor"] == "noop" and set(upstream) <= {"completed"}:
                self.ended[id] = "completed"

    def may_start(self, id):
        return id not in self.ended and all(
            self.ended.get(each) == "completed" for each in self.tasks[id]["depends_on"]
        )

    def succeed(self, id):
        self.ended.setdefault(id, "completed")
        self.settle()

    def fail(self, id):
        self.failures[id] = self.failures.get(id, 0) + 1
        if id not in self.ended and self.failures[id] > self.tasks[id].get("retries", 0):
            self.ended[id] = "failed"
            self.settle()
            if self.fail_fast:
                self.stop("failed")

    def stop(self, state):
        if len(self.ended) < len(self.tasks):
            self.stopped = state
            self.ended = {id: self.ended.get(id, "cancelled") for id in self.tasks}
        self.stopped = self.stopped or (state if state == "failed" else None)

    def retry(self):
        self.ended = {id: status for id, status in self.ended.items() if status == "completed"}
        self.failures, self.stopped = {}, None
        self.settle()

    @property
    def state(self):
        if len(self.ended) < len(self.tasks):
            return "running"
        return self.stopped or ("succeeded" if set(self.ended.values()) == {"completed"} else "failed")


class Run:
    def __init__(self, rig, rng):
        self.rig, self.rng = rig, rng
        self.concurrency = rng.randint(1, 5)
        queue = rig.queue(concurrency=self.concurrency)
        self.models, self.held, self.waiting, self.spent, self.retries_left = {}, [], [], [], 2
        for _ in range(3):
            tasks, fail_fast = random_tasks(rng, rng.randint(1, 14)), rng.random() < 0.25
            flow = rig.submit(tasks, queue, fail_fast=fail_fast, max_concurrent=rng.choice([None, 1, 3]))
            self.models[flow] = Model(tasks, fail_fast)

    def take(self, work):
        if work:
            assert self.models[work.flow.id].may_start(work.task.id)
            assert not any(
                (each.flow.id, each.task.id) == (work.flow.id, work.task.id)
                for each in self.held + self.waiting
            )
            self.held.append(work)
            assert len(self.held) <= self.concurrency

    def claim(self):
        claim = self.rig.new_claim()
        work = self.rig.store.attempts.claim(claim)
        if work and self.rng.random() < 0.2:
            assert self.rig.store.attempts.claim(claim).task.key == work.task.key
        self.take(work)
        return work

    def finish(self):
        work = self.held.pop(self.rng.randrange(len(self.held)))
        rig, model, id, luck = self.rig, self.models[work.flow.id], work.task.id, self.rng.random()
        self.spent.append(work)
        if luck < 0.15:
            rig.fail(work)
            model.fail(id)
        elif luck < 0.22:
            rig.store.attempts.give_back(work.lease.token, "Gone.")
            model.fail(id)
        elif luck < 0.32:
            rig.report(work, Waiting("ack"))
            self.waiting.append(work)
        elif model.tasks[id]["executor"] == "spawn" and id not in model.ended:
            rig.generate(work, [shell("x"), task("y", "noop", "x")])
            model.tasks |= {f"{id}/x": shell(f"{id}/x", id), f"{id}/y": task(f"{id}/y", "noop", f"{id}/x")}
            model.succeed(id)
        else:
            receipt = rig.report(work, then=rig.new_claim() if luck > 0.7 else None)
            assert receipt.recorded == (id not in model.ended)
            model.succeed(id)
            self.take(receipt.work)

    def ack(self):
        work = self.waiting.pop(self.rng.randrange(len(self.waiting)))
        if work.task.id not in self.models[work.flow.id].ended:
            self.rig.coordinator.ack(work.flow.id, work.task.id, Ack(status="success"))
            self.models[work.flow.id].succeed(work.task.id)

    def interfere(self):
        flow, model = self.rng.choice(list(self.models.items()))
        idle = not any(work.flow.id == flow for work in self.held + self.waiting)
        if model.state in ("failed", "cancelled") and idle and self.retries_left:
            self.retries_left -= 1
            self.rig.coordinator.retry(flow)
            model.retry()
        elif self.rng.random() < 0.15:
            self.rig.coordinator.cancel(flow)
            model.stop("cancelled")
        elif self.spent:
            assert not self.rig.report(self.rng.choice(self.spent), Succeeded("late")).recorded

    def check(self):
        for flow, model in self.models.items():
            statuses, view = self.rig.statuses(flow), self.rig.store.flows.get(flow)
            assert {id: status for id, status in statuses.items() if status in ENDED} == model.ended
            counts = [list(model.ended.values()).count(status) for status in ("completed", "failed")]
            assert [view.state, view.task_count] == [model.state, len(model.tasks)]
            assert [view.tasks_succeeded, view.tasks_failed] == counts
            assert view.tasks_cancelled == len(model.ended) - sum(counts)


@pytest.mark.parametrize("seed", range(4))
def test_random_flows_end_as_the_model_says(rig, seed):
    rng = random.Random(seed)
    for _ in range(12):
        run = Run(rig, rng)
        while run.held or run.waiting or any(model.state == "running" for model in run.models.values()):
            rig.store.sweeps.fire_timers()
            if not run.held and not run.waiting:
                assert run.claim(), "A flow is running, but none of its tasks can be claimed."
            actions = [run.claim, run.claim, run.interfere] + [run.finish] * 3 * bool(run.held)
            rng.choice(actions + [run.ack] * bool(run.waiting))()
            run.check()

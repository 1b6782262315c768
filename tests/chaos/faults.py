"""The faults. Each breaks one target, puts back only what an operator would, and may say what it hit."""

import contextlib
import json
import os
import random
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass

import redis

from orchestrator.model.routes import TICK_QUEUE, celery_queue
from tests.chaos import processes
from tests.chaos.fleet import WORKERS, Fleet
from tests.chaos.ledger import Ledger
from tests.chaos.network import API_HOST, ISLAND_HOST, REDIS_HOSTS, parted
from tests.chaos.workload import ONCE
from tests.support.waiting import wait_for

BROKER_QUEUES = [TICK_QUEUE, celery_queue("control"), celery_queue("shell")]


@dataclass
class Scene:
    fleet: Fleet
    ledger: Ledger
    dice: random.Random
    target: str

    @property
    def part(self):
        return self.fleet.parts[self.target]

    def slow_commands(self):
        return [run for run in self.ledger.read().alive() if run.worker == self.target]

    def outlast_lease(self, held):
        """Waits until the lease is over and, within reason, until another worker has taken over."""
        time.sleep(self.fleet.lease_secs + 0.5)
        tasks = {(run.flow_id, run.task_id) for run in held if not run.task_id.startswith(ONCE)}

        def taken_over():
            alive = self.ledger.read().alive()
            return tasks <= {(run.flow_id, run.task_id) for run in alive if run.worker != self.target}

        with contextlib.suppress(AssertionError):
            wait_for(taken_over, timeout=self.fleet.lease_secs, interval=0.2)
        return f"{len(held)} slow commands"


def kill_part(scene):
    held, members = scene.slow_commands(), processes.family(scene.part.pid)
    scene.part.kill()
    wait_for(
        lambda: processes.parents().keys().isdisjoint(members), f"the processes of {scene.target} to end"
    )
    time.sleep(scene.dice.uniform(0, 1))
    scene.fleet.launch(scene.part)
    return f"{len(members)} processes, {len(held)} slow commands"


def kill_worker_group(scene):
    """The steward dies too, so the leases wait for the restart, or run out."""
    os.killpg(scene.part.pid, signal.SIGKILL)
    return kill_part(scene)


def kill_pool_process(scene):
    """One that runs a command, if there is any."""
    parents = processes.parents()
    busy = [parents.get(run.pid) for run in scene.slow_commands()]
    children = [pid for pid, parent in parents.items() if parent == scene.part.pid]
    return _kill_one(scene, [pid for pid in children if pid in busy] or children)


def kill_any_child(scene):
    """A slot, busy or not, or the steward."""
    return _kill_one(scene, [pid for pid, parent in processes.parents().items() if parent == scene.part.pid])


def _kill_one(scene, pids):
    victim = scene.dice.choice(sorted(pids))
    processes.send([victim], signal.SIGKILL)
    return f"process {victim}"


def freeze_worker(scene):
    """Its commands and their wardens run on."""
    held = scene.slow_commands()
    scene.ledger.note("freeze", scene.target, "worker")
    os.killpg(scene.part.pid, signal.SIGSTOP)
    hit = scene.outlast_lease(held)
    scene.ledger.note("thaw", scene.target)
    # A command that was being started has been stopped too, and may have left the group since.
    processes.send(processes.family(scene.part.pid), signal.SIGCONT)
    return hit


def freeze_host(scene):
    """Everything stops, as in a paused machine. The commands are the first to go on."""
    held, stopped = scene.slow_commands(), []
    scene.ledger.note("freeze", scene.target, "host")
    while fresh := [pid for pid in processes.family(scene.part.pid) if pid not in stopped]:
        processes.send(fresh, signal.SIGSTOP)
        stopped += fresh
    hit = scene.outlast_lease(held)
    scene.ledger.note("thaw", scene.target)
    processes.send(reversed(processes.family(scene.part.pid)), signal.SIGCONT)
    return hit


def cut_off_worker(scene):
    held = scene.slow_commands()
    with parted(ISLAND_HOST, scene.dice.choice([REDIS_HOSTS, [*REDIS_HOSTS, API_HOST]])):
        return scene.outlast_lease(held)


def run_second_coordinator(scene):
    second = scene.fleet.second_coordinator
    scene.fleet.launch(second)
    time.sleep(scene.dice.uniform(3, 6))
    scene.dice.choice([second.kill, second.stop])()


def drop_messages(scene):
    return _intercept(scene, copies=0)


def double_messages(scene):
    return _intercept(scene, copies=2)


def _intercept(scene, copies):
    """Takes messages as a worker would, and puts back that many copies of each."""
    seen, until = set(), time.monotonic() + scene.dice.uniform(1, 3)

    def has_done_enough():
        with contextlib.suppress(redis.RedisError), scene.fleet.broker() as broker:
            for _ in range(20):
                if not (taken := broker.brpop(BROKER_QUEUES, timeout=0.1)):
                    break
                queue, message = taken
                tag = json.loads(message)["properties"]["delivery_tag"]
                for _ in range(min(copies, 1) if tag in seen else copies):
                    broker.lpush(queue, message)
                seen.add(tag)
        return seen and time.monotonic() > until

    wait_for(has_done_enough, "a message to intercept", timeout=120, interval=0.02)
    return f"{len(seen)} messages"


def restart_redis(scene):
    """At once, so that it is still the master and its file is what counts."""
    master = scene.fleet.master()
    master.kill()
    if not scene.fleet.group:
        time.sleep(scene.dice.choice([0, 1, scene.fleet.lease_secs + 1]))
    master.start()
    if scene.fleet.group:
        scene.fleet.group.settle()


def kill_master(scene):
    group = scene.fleet.group
    old = group.master()
    old.kill()
    group.wait_for_successor(old)
    time.sleep(scene.dice.uniform(0, 1))
    old.start()
    group.settle()


def isolate_master(scene):
    """Skirret still reaches the master and the sentinel beside it, but all that it writes there is doomed."""
    group = scene.fleet.group
    old = group.master()
    with parted(old.address[0], [host for host in REDIS_HOSTS if host != old.address[0]]):
        group.wait_for_successor(old)
        time.sleep(scene.dice.uniform(0, 1))
    group.settle()


def switch_master(scene):
    scene.fleet.group.switch_over()
    scene.fleet.group.settle()


@dataclass(frozen=True)
class Fault:
    name: str
    strike: Callable[[Scene], str | None]
    targets: tuple[str, ...]
    """It takes one of these, which no other fault has meanwhile."""
    weight: int
    needs_sentinel: bool = False


FAULTS = (
    Fault("kill-worker", kill_part, WORKERS, 3),
    Fault("kill-worker-group", kill_worker_group, WORKERS, 2),
    Fault("kill-pool-process", kill_pool_process, WORKERS, 4),
    Fault("kill-any-child", kill_any_child, WORKERS, 4),
    Fault("kill-api", kill_part, ("api",), 3),
    Fault("kill-coordinator", kill_part, ("coordinator",), 3),
    Fault("freeze-worker", freeze_worker, WORKERS, 2),
    Fault("freeze-host", freeze_host, WORKERS, 2),
    Fault("cut-off-worker", cut_off_worker, ("island",), 3),
    Fault("drop-messages", drop_messages, ("broker",), 3),
    Fault("double-messages", double_messages, ("broker",), 3),
    Fault("second-coordinator", run_second_coordinator, ("second-coordinator",), 3),
    Fault("restart-redis", restart_redis, ("redis",), 2),
    Fault("kill-master", kill_master, ("redis",), 1, needs_sentinel=True),
    Fault("isolate-master", isolate_master, ("redis",), 1, needs_sentinel=True),
    Fault("switch-master", switch_master, ("redis",), 1, needs_sentinel=True),
)


def choose_faults(seed, count, only, sentinel):
    possible = {fault.name: fault for fault in FAULTS if sentinel or not fault.needs_sentinel}
    if unknown := [name for name in only or () if name not in possible]:
        raise ValueError(f"there is no fault {unknown[0]!r}; choose from {', '.join(possible)}")
    kinds = [possible[name] for name in only or possible]
    dice = random.Random(f"faults {seed}")
    again = dice.choices(kinds, [fault.weight for fault in kinds], k=count)
    return [*dice.sample(kinds, len(kinds)), *again][:count]

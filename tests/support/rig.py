"""A real store with no workers: the test claims and reports in their place."""

import secrets

import pytest

from orchestrator.coordinator import Coordinator
from orchestrator.formats.compile import compile_generated
from orchestrator.model.flow import Task
from orchestrator.model.outcomes import Failed, NewTasks, Succeeded
from orchestrator.model.queue import NewQueue
from orchestrator.model.routes import ROUTES, celery_queue
from orchestrator.store import keys
from orchestrator.store.attempts import Claim
from orchestrator.store.growth import Growth
from orchestrator.store.scripts import encode

ALL_ROUTES = [celery_queue(route) for route in ROUTES]
NO_BACKOFF = {"fixed": {"delay_ms": 0}}
# What outlives every flow.
LASTING = {
    key() for key in (keys.META, keys.COUNTERS, keys.QUEUES, keys.SECRET_VARIABLES, keys.TRASH, keys.ENDINGS)
}


def shell(id, *depends_on, command="true", **fields):
    return {
        "id": id,
        "executor": "shell",
        "config": {"command": command},
        "depends_on": list(depends_on),
        **fields,
    }


def task(id, executor, *depends_on, **fields):
    return {"id": id, "executor": executor, "depends_on": list(depends_on), **fields}


class Rig:
    def __init__(self, settings):
        self.coordinator = Coordinator(settings)
        self.coordinator.open()
        self.store = self.coordinator.store
        with self.store.connection.redis() as client:
            self.redis = client

    def queue(self, **config):
        config = {"max_retries": 0, "backoff": NO_BACKOFF, **config}
        return self.store.queues.create(NewQueue(id=f"q{secrets.token_hex(4)}", config=config)).id

    def submit(self, tasks, queue=None, **flow):
        return self.coordinator.submit(queue or self.queue(), {"tasks": tasks, **flow}).id

    @staticmethod
    def new_claim(routes=ALL_ROUTES, lease_ms=60_000):
        return Claim(secrets.token_hex(12), "worker@rig", "rig:1", routes, lease_ms)

    def claim(self, routes=ALL_ROUTES, lease_ms=60_000):
        return self.store.attempts.claim(self.new_claim(routes, lease_ms))

    def claim_all(self):
        return list(iter(self.claim, None))

    def report(self, work, outcome=None, **options):
        stowed = self.store.attempts.stow(work.flow.id, outcome or Succeeded())
        return self.store.attempts.report(work.lease.token, stowed, **options)

    def fail(self, work, retryable=True):
        return self.report(work, Failed("It broke.", retryable))

    def stage(self, work, tasks):
        growth = Growth.begin(self.store.connection, work.lease.token)
        flow = self.store.flows.get(work.flow.id)
        context = self.coordinator.context(self.store.queues.get(flow.queue_id), flow.origin)
        new = NewTasks(encode(tasks).encode(), "the output")
        return growth.stage(
            compile_generated(new, Task.model_validate_json(work.spec), growth, context), work.task
        )

    def generate(self, work, tasks):
        return self.report(work, graph=self.stage(work, tasks))

    def drain(self):
        """Lets every claimable task succeed, and returns their ids in the order claimed."""
        order = []
        while self.redis.exists(keys.BATCHES()):
            self.store.sweeps.resume_batches()
        while work := self.claim():
            order.append(work.task.id)
            self.report(work)
        return order

    def statuses(self, flow_id):
        return {each.id: each.status for each in self.store.tasks.outlines(flow_id)}

    def state(self, flow_id):
        return self.store.flows.get(flow_id).state

    def leaked_keys(self):
        """What is left once retention has had its way with every flow."""
        for queue in self.store.queues.all():
            self.store.queues.update(queue.id, {"retention_secs": 0})
        while self.redis.exists(keys.EXPIRY()):
            self.store.sweeps.expire_flows()
        self.store.sweeps.end_tick()
        lasting = LASTING | {keys.QUEUE(id) for id in self.redis.smembers(keys.QUEUES())}
        # Tickets that nobody took are few, and harmless.
        return sorted(key for key in self.redis.scan_iter(f"{keys.PREFIX}*") if key not in lasting)

    def wind_up(self):
        for flow in self.store.flows.page(None, state="running", limit=10_000):
            self.coordinator.cancel(flow.id)
        while True:
            for token in self.redis.hkeys(keys.HOLDERS()):
                self.store.attempts.give_back(token, "The test is over.")
            if not self.claim():
                break
        assert all(self.store.queues.load(queue.id).running == 0 for queue in self.store.queues.all())


@pytest.fixture
def rig(store_settings):
    """Fails the test if its flows, once cancelled and expired, leave any key behind."""
    rig = Rig(store_settings)
    yield rig
    rig.wind_up()
    assert rig.leaked_keys() == []

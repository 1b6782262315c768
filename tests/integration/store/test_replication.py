"""A write counts only once no failover can undo it."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from orchestrator.errors import Unavailable
from orchestrator.files.retention import sweep_strays
from orchestrator.files.store import FileStore
from orchestrator.settings import Settings
from orchestrator.store.connection import Connection
from orchestrator.store.sentinels import count_successors
from tests.support.redis_servers import RedisServer, SentinelGroup, running
from tests.support.rig import Rig, shell
from tests.support.waiting import wait_for


def patiently(step):
    def outcome():
        try:
            return [step()]
        except Unavailable:
            return None

    return wait_for(outcome)[0]


@pytest.fixture
def pair(tmp_path):
    """A rig on a master with one replica, and that replica."""
    with running(RedisServer(tmp_path / "master")) as master:
        following = ["replicaof {} {}".format(*master.address)]
        with running(RedisServer(tmp_path / "replica", settings=following)) as replica:
            yield Rig(Settings(data_dir=tmp_path, redis_url=f"{master.url}replicas=1")), replica


def test_nothing_is_confirmed_that_the_replica_lacks(pair):
    rig, replica = pair
    queue, claim = patiently(rig.queue), rig.new_claim()
    steps = [
        lambda: rig.coordinator.submit(queue, {"tasks": [shell("a")]}, idempotency_key="once"),
        # This finds the flow of the step before, which is no safer for being found.
        lambda: rig.coordinator.submit(queue, {"tasks": [shell("a")]}, idempotency_key="once"),
        lambda: rig.store.attempts.claim(claim),
        lambda: rig.store.catalog.delete("key", "revoked"),
    ]
    os.kill(replica.process.pid, signal.SIGSTOP)
    for step in steps:
        with pytest.raises(Unavailable, match="Only 0 of 1 replicas"):
            step()
    os.kill(replica.process.pid, signal.SIGCONT)

    first, again, work, _ = map(patiently, steps)
    assert first.id == again.id == work.flow.id
    assert work.task.attempt == 1


def test_a_master_that_lost_its_replica_is_not_believed_that_something_is_gone(pair, tmp_path):
    rig, replica = pair
    files = FileStore(rig.coordinator.settings)
    files.mark(rig.store.installation.id)
    patiently(rig.queue)
    replica.client.replicaof("NO", "ONE")
    successor = Rig(Settings(data_dir=tmp_path, redis_url=replica.url))
    flow_id = successor.submit([shell("a")])
    lease = successor.claim().lease.token
    files.put(flow_id, "output", b"kept")

    for step in (
        lambda: rig.store.attempts.is_held(lease),
        lambda: rig.store.flows.get(flow_id),
        lambda: rig.coordinator.retry(flow_id),
        lambda: sweep_strays(files, rig.store),
    ):
        with pytest.raises(Unavailable):
            step()
    assert files.get(flow_id, "output") == b"kept"


def test_a_master_that_has_become_a_replica_is_merely_unavailable(pair):
    _, replica = pair
    with pytest.raises(Unavailable, match="WAIT cannot"), Connection(f"{replica.url}replicas=1").confirmed():
        pass


def test_no_confirmed_write_is_lost_when_a_living_master_is_replaced(tmp_path):
    with running(SentinelGroup(tmp_path / "redis")) as group, ThreadPoolExecutor() as threads:
        catalog = Rig(Settings(data_dir=tmp_path, redis_url=group.url)).store.catalog
        switch, confirmed = threads.submit(lambda: (group.switch_over(), group.settle())), []
        while not switch.done():
            name = f"key-{len(confirmed)}"
            patiently(lambda name=name: catalog.put("key", name, {}))
            confirmed.append(name)
        switch.result()
        assert catalog.names("key") == sorted(confirmed)

        # With its replicas gone, the master goes on alone.
        for server in {*group.servers} - {group.master()}:
            server.kill()
        patiently(lambda: catalog.put("key", "alone", {}))


def state(silence_ms=100, follows="10.0.0.1", parted_ms=0):
    return {"last-ok-ping-reply": silence_ms, "master-host": follows, "master-link-down-time": parted_ms}


@pytest.mark.parametrize(
    ("master", "replica", "majority", "waited_for"),
    [
        (state(), state(), True, True),
        (state(), state(parted_ms=2000), True, True),
        (state(), state(parted_ms=60_000), True, False),
        (state(), state(parted_ms=-1000), True, False),
        (state(), state(silence_ms=6000), True, False),
        (state(), state(follows="?"), True, False),
        (state(silence_ms=20_000), state(parted_ms=20_000), True, True),
        (state(), state(silence_ms=60_000), False, True),
    ],
)
def test_which_replicas_are_waited_for(master, replica, majority, waited_for):
    assert count_successors(master, [replica], majority) == waited_for

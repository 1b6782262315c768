import pytest

from orchestrator.coordinator import Coordinator
from orchestrator.errors import Forbidden, InvalidInput, StorageFull, Unavailable
from orchestrator.settings import Settings
from orchestrator.store import Store, keys
from orchestrator.store.tokens import Grant
from tests.support.rig import Rig, shell


def test_the_store_records_its_format_and_refuses_a_newer_one(store_settings):
    redis = Rig(store_settings).redis
    assert redis.hget(keys.META(), "format") == "1"
    redis.hset(keys.META(), "format", 2)
    with pytest.raises(InvalidInput, match=r"format 2.*Upgrade"):
        Coordinator(store_settings).open()


def test_a_server_that_evicts_is_refused(store_settings):
    Rig(store_settings).redis.config_set("maxmemory-policy", "allkeys-lru")
    with pytest.raises(InvalidInput, match="noeviction"):
        Coordinator(store_settings).open()


def test_an_absent_store_is_named(tmp_path):
    with pytest.raises(Unavailable, match=r"nothing\.sock"):
        Store(Settings(data_dir=tmp_path, redis_url=f"unix://{tmp_path}/nothing.sock")).ping()


def test_a_full_store_refuses_new_flows_and_lets_running_ones_end(rig):
    queue = rig.queue()
    flow = rig.submit([shell("a"), shell("b", "a")], queue)
    rig.redis.config_set("maxmemory", 1)
    with pytest.raises(StorageFull):
        rig.submit([shell("a")], queue)
    assert rig.drain() == ["a", "b"]
    assert [each.id for each in rig.store.flows.page(None, limit=5)] == [flow]
    assert rig.leaked_keys() == []
    rig.redis.config_set("maxmemory", 0)


def test_a_token_is_for_one_attempt_and_one_purpose(rig):
    flow = rig.submit([shell("a")])
    work = rig.claim()
    grant = Grant("artifacts", flow, "a", 1)
    token = rig.store.tokens.issue(grant)
    assert rig.store.tokens.check(token, "artifacts") == grant
    for bad, purpose in [(token, "files"), ("x" + token, "artifacts"), ("é.é", "ack"), ("", "ack")]:
        with pytest.raises(Forbidden):
            rig.store.tokens.check(bad, purpose)
    rig.report(work)
    with pytest.raises(Forbidden, match="over"):
        rig.store.tokens.check(token, "artifacts")

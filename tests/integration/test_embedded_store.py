import stat

import pytest
import redis

from orchestrator.errors import Unavailable
from orchestrator.settings import Settings
from orchestrator.settings.stack import store_socket
from skirret.stack.store import EmbeddedStore
from tests.support.store import running_store, store_server


def test_it_is_durable_private_and_never_evicts(tmp_path):
    with running_store(tmp_path, store_fsync="always") as settings, redis.from_url(settings.store_url) as db:
        config = db.config_get("*")
        wanted = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction", "port": "0"}
        assert {name: config[name] for name in wanted} == wanted
        assert stat.S_IMODE(store_socket(tmp_path).parent.stat().st_mode) == 0o700


def test_data_survives_a_kill(tmp_path):
    settings = Settings(data_dir=tmp_path, store_server=store_server())
    with EmbeddedStore(settings) as store, redis.from_url(settings.store_url) as db:
        db.set("kept", "yes")
        store.stop(flush=False)
    with EmbeddedStore(settings), redis.from_url(settings.store_url) as db:
        assert db.get("kept") == b"yes"


@pytest.mark.parametrize("name", ["long" * 40, "with space, ? and #"])
def test_any_path_can_be_the_data_directory(tmp_path, name):
    with running_store(tmp_path / name) as settings, redis.from_url(settings.store_url) as db:
        assert db.ping()
    assert not store_socket(tmp_path / name).parent.exists()


def test_a_damaged_file_is_reported_in_the_servers_words(tmp_path):
    with running_store(tmp_path):
        pass
    next((tmp_path / "store").glob("appendonlydir/*.incr.aof")).write_text("not a command\n")
    with pytest.raises(Unavailable, match="Bad file format"), running_store(tmp_path):
        pass

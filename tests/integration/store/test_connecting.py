"""A Redis that cannot be trusted, or will not have us, is refused with the cause."""

import pytest

from orchestrator.errors import Unavailable
from orchestrator.store.connection import Connection
from tests.support.redis_servers import Certificate, RedisServer, SentinelGroup, running


def refusal(url):
    with pytest.raises(Unavailable) as refused:
        Connection(url).now()
    return refused.value


def test_the_servers_certificate_and_name_are_checked(tmp_path):
    own = Certificate.make(tmp_path / "own")
    Certificate.make(tmp_path / "other")
    with running(RedisServer(tmp_path / "redis", certificate=own)) as server:
        untrusted = server.url.replace("own%2Fcert", "other%2Fcert", 1)
        assert "certificate verify failed" in refusal(untrusted).message
        assert Connection(untrusted + "&ssl_cert_reqs=none").now()

        misnamed = server.url.replace("127.0.0.1", "localhost")
        assert "mismatch" in refusal(misnamed).message
        assert Connection(misnamed + "&ssl_check_hostname=false").now()


def test_sentinels_tell_a_wrong_password_from_an_unknown_master(tmp_path):
    with running(SentinelGroup(tmp_path, hosts=["127.0.0.1"])) as group:
        assert Connection(group.url).now()
        assert refusal(group.url + "x").code == "store_refused"
        unknown = refusal(group.url.replace("/main/", "/other/"))
        assert unknown.code == "store_unavailable"
        assert "No sentinel names the master 'other'" in unknown.message

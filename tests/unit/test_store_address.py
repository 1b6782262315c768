import pytest

from orchestrator.errors import InvalidInput
from orchestrator.store.address import Address


@pytest.mark.parametrize(
    ("url", "for_celery"),
    [
        ("redis://db.example", "redis://db.example:6379/0"),
        ("rediss://user:p%40ss%2F@[::1]:7000/3", "rediss://user:p%40ss%2F@[::1]:7000/3"),
        ("unix:///run/redis.sock?db=2", "redis+socket:///run/redis.sock?virtual_host=2"),
        ("sentinel://:pw@a,b:1/main/4", "sentinel://:pw@a:26379/4;sentinel://:pw@b:1/4"),
    ],
)
def test_one_url_serves_both_libraries(url, for_celery):
    assert Address.parse(url).celery_url() == for_celery


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("localhost:6379", "must start with"),
        ("sentinel://a", "name the master"),
        ("redis://:hunter2/x@host", "percent-encode"),
        ("redis://host?colour=red", "unknown option 'colour'"),
        ("redis://:hunter2@host?ssl_ca_certs=ca.pem", "ssl_ca_certs needs TLS"),
        ("rediss://:hunter2@host?ssl_ca_certs=/no/ca.pem", "/no/ca.pem, which is not a file"),
        ("redis://:hunter2@a,b", "need sentinel://"),
        ("sentinel://a/main?replicas=all", "`replicas` must be a number"),
    ],
)
def test_a_bad_url_names_its_fault_and_not_its_password(url, cause):
    with pytest.raises(InvalidInput, match=cause) as refusal:
        Address.parse(url)
    assert "hunter2" not in refusal.value.message


def test_a_plus_in_the_sentinels_password_stays_one():
    assert Address.parse("sentinel://a/main?sentinel_password=a+b%26c").sentinel_password == "a+b&c"

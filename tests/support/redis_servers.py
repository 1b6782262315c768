"""Redis as a fleet has it: over TCP with a password, perhaps with TLS, perhaps watched by sentinels."""

import contextlib
import subprocess
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlencode

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from tests.support.waiting import free_port, require, wait_for

# Each of these characters means something in a URL.
PASSWORD = "p@ss/w:rd;+%41#?,"
SENTINEL_PASSWORD = "s&ntinel+p@ss"
MASTER = "main"


@dataclass(frozen=True)
class Certificate:
    """Signed by itself, for 127.0.0.1. Servers and clients both present it."""

    path: Path
    key: Path

    @classmethod
    def make(cls, directory):
        directory.mkdir(parents=True, exist_ok=True)
        made = cls(directory / "cert.pem", directory / "key.pem")
        request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=tests"
        names = ["-addext", "subjectAltName=IP:127.0.0.1"]
        command = [require("openssl"), *request.split(), *names, "-out", made.path, "-keyout", made.key]
        subprocess.run(command, check=True, capture_output=True)
        return made

    def options(self):
        return {"ssl_ca_certs": str(self.path), "ssl_certfile": str(self.path), "ssl_keyfile": str(self.key)}


class RedisServer:
    """It keeps its port and its files when it is killed and started again."""

    password = PASSWORD
    mode = ()

    def __init__(self, directory, host="127.0.0.1", certificate=None, settings=()):
        directory.mkdir(parents=True)
        self.address = (host, free_port())
        self.process = None
        self._directory, self._certificate = directory, certificate
        lines = [f"bind {host}", f"bind-source-addr {host}", f'requirepass "{self.password}"']
        if certificate:
            lines += ["port 0", f"tls-port {self.address[1]}", "tls-replication yes"]
            lines += [f"tls-{name}-file {certificate.path}" for name in ("cert", "ca-cert")]
            lines += [f"tls-key-file {certificate.key}"]
        else:
            lines += [f"port {self.address[1]}"]
        (directory / "redis.conf").write_text("\n".join([*lines, *self._own_settings(), *settings, ""]))
        tls = {"ssl": True, **certificate.options()} if certificate else {}
        self.client = redis.Redis(
            *self.address, password=self.password, decode_responses=True, protocol=2,
            socket_timeout=10, retry=Retry(NoBackoff(), 1), **tls,
        )  # fmt: skip

    def _own_settings(self):
        # Like `always`, `no` writes before it replies, and a killed process needs no more than that.
        durability = ["appendonly yes", "appendfsync no", 'save ""']
        return [*durability, f'masterauth "{PASSWORD}"', "repl-diskless-sync-delay 0"]

    @property
    def url(self):
        return _url("redis", [self], "/2", self._certificate)

    def start(self):
        with (self._directory / "log").open("ab") as log:
            self.process = subprocess.Popen(
                [require("redis-server"), self._directory / "redis.conf", *self.mode],
                cwd=self._directory, stdin=subprocess.DEVNULL, stdout=log, stderr=log,
            )  # fmt: skip
        wait_for(self._answers, f"Redis in {self._directory}")

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        self.client.close()

    def _answers(self):
        assert self.process.poll() is None, (self._directory / "log").read_text()[-2000:]
        with contextlib.suppress(redis.RedisError):
            return self.client.ping()


class Sentinel(RedisServer):
    password = SENTINEL_PASSWORD
    mode = ("--sentinel",)

    def _own_settings(self):
        return []

    def ask(self, question):
        return self.client.execute_command("SENTINEL", question, MASTER)

    def master(self):
        host, port = self.ask("GET-MASTER-ADDR-BY-NAME")
        return host, int(port)

    def hurry(self):
        """Shortens the periods that make a failover take ten seconds and more."""
        periods = {"INFO-PERIOD": 500, "PING-PERIOD": 400, "PUBLISH-PERIOD": 400, "TILT-PERIOD": 1000}
        for name, ms in periods.items():
            self.client.execute_command("SENTINEL", "DEBUG", name, ms)

    def sees_all_well(self, others):
        replicas = self.client.sentinel_slaves(MASTER)
        return (
            self.client.sentinel_master(MASTER)["flags"] == "master"
            and [each["flags"] for each in self.client.sentinel_sentinels(MASTER)] == ["sentinel"] * others
            and [(each["flags"], each["master-link-status"]) for each in replicas]
            == [("slave", "ok")] * others
        )


class SentinelGroup:
    """A server and a sentinel on each of the hosts."""

    def __init__(self, directory, hosts=("127.0.0.1",) * 3, certificate=None):
        self._certificate = certificate
        self.servers = [RedisServer(directory / "redis-1", hosts[0], certificate)]
        first = "{} {}".format(*self.servers[0].address)
        self.servers += [
            RedisServer(directory / f"redis-{number}", host, certificate, [f"replicaof {first}"])
            for number, host in enumerate(hosts[1:], 2)
        ]
        watch = [
            f"sentinel monitor {MASTER} {first} {len(hosts) // 2 + 1}",
            f'sentinel auth-pass {MASTER} "{PASSWORD}"',
            f"sentinel down-after-milliseconds {MASTER} 2000",
            f"sentinel failover-timeout {MASTER} 4000",
        ]
        self.sentinels = [
            Sentinel(directory / f"sentinel-{number}", host, certificate, watch)
            for number, host in enumerate(hosts, 1)
        ]

    @property
    def url(self):
        path = f"/{MASTER}/2"
        return _url("sentinel", self.sentinels, path, self._certificate, sentinel_password=SENTINEL_PASSWORD)

    def start(self):
        for server in (*self.servers, *self.sentinels):
            server.start()
        for sentinel in self.sentinels:
            sentinel.hurry()
        self.settle()

    def kill(self):
        for server in (*self.sentinels, *self.servers):
            server.kill()

    def master(self):
        """As most sentinels have it."""
        named = [sentinel.master() for sentinel in self.sentinels if sentinel.process.poll() is None]
        return max(self.servers, key=lambda server: named.count(server.address))

    def settle(self):
        """Waits until all agree on one master, and the rest follow it."""
        others = len(self.servers) - 1

        def is_settled():
            with contextlib.suppress(redis.RedisError):
                master = self.master()
                return len(master.client.role()[2]) == others and all(
                    each.master() == master.address and each.sees_all_well(others) for each in self.sentinels
                )

        wait_for(is_settled, "the sentinels to settle", timeout=120, interval=0.1)

    def wait_for_successor(self, old):
        wait_for(lambda: self.master() is not old, "a failover", timeout=120, interval=0.1)

    def switch_over(self):
        """A failover by an operator's command, which leaves the old master taking writes for a while."""
        old = self.master()

        def has_switched():
            if self.master() is not old:
                return True
            # It is refused while one is under way, and one may be given up.
            with contextlib.suppress(redis.ResponseError):
                self.sentinels[-1].ask("FAILOVER")
            return False

        wait_for(has_switched, "a failover", timeout=120, interval=1)


@contextlib.contextmanager
def running(servers):
    try:
        servers.start()
        yield servers
    finally:
        servers.kill()


def _url(scheme, servers, path, certificate, **options):
    hosts = ",".join("{}:{}".format(*server.address) for server in servers)
    query = urlencode({**options, **(certificate.options() if certificate else {})}, quote_via=quote)
    return f"{scheme}{'s' if certificate else ''}://:{quote(PASSWORD, safe='')}@{hosts}{path}?{query}"

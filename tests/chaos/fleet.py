"""The system under test: Redis, the API, a coordinator and three workers, one of them on a host of its own."""

import contextlib
import secrets
import signal
from pathlib import Path

import redis

from skirret import Client
from tests.chaos.network import API_HOST, REDIS_HOSTS, Island
from tests.support.processes import Part, marked_environment, merged
from tests.support.redis_servers import RedisServer, SentinelGroup
from tests.support.waiting import wait_for

WORKERS = ("north", "south", "island")
SLOTS = 5
API_URL = f"http://{API_HOST}:8080"
# What each part logs once it is at work.
_READY = {"api": "The API listens", "coordinator": "The coordinator is running", "worker": "slots for"}


class Fleet:
    def __init__(self, root, ledger, lease_secs, sentinel):
        self.lease_secs = lease_secs
        self.logs, self._home = root / "logs", root / "home"
        self.disks = (self._home, root / "island")
        for directory in (self.logs, *(disk / "tmp" for disk in self.disks)):
            directory.mkdir(parents=True)
        self.island = Island(*self.disks)
        self.group = SentinelGroup(root / "store", REDIS_HOSTS) if sentinel else None
        self.store = self.group or RedisServer(root / "store/redis-1", REDIS_HOSTS[0])
        self._environment = marked_environment(
            SKIRRET_API_KEY=secrets.token_hex(16),
            SKIRRET_URL=API_URL,
            SKIRRET_REDIS_URL=self.store.url,
            SKIRRET_DATA_DIR=self._home / "data",
            SKIRRET_LEASE_SECS=lease_secs,
            SKIRRET_CONCURRENCY=SLOTS,
            TMPDIR=self._home / "tmp",
            PYTHONPATH=Path(__file__).parents[2],
            CHAOS_LEDGER=ledger.path,
            CHAOS_STEPS=Path(__file__).with_name("steps.sh"),
            NO_PROXY="*",
            no_proxy="*",
        )
        self.parts = {
            "api": self._part("api", ["api", "--host", API_HOST, "--port", 8080]),
            "coordinator": self._part("coordinator", ["coordinator"]),
            **{name: self._part(name, ["worker"]) for name in WORKERS},
        }
        self.second_coordinator = self._part("second-coordinator", ["coordinator"])
        self.client = Client(API_URL, self._environment["SKIRRET_API_KEY"], timeout=30, retries=0)

    def _part(self, name, arguments):
        environment = merged(self._environment, {"CHAOS_WORKER": name})
        launcher = self.island.launcher if name == "island" else ()
        return Part(arguments, environment, self._home, self.logs / f"{name}.log", launcher)

    def start(self):
        self.store.start()
        self.launch(*self.parts.values())

    def launch(self, *parts):
        """Starts parts, and waits until they are at work."""
        before = [_starts(part) if part.process else 0 for part in parts]
        for part in parts:
            part.start()
        for part, count in zip(parts, before, strict=True):
            wait_for(
                lambda part=part, count=count: _starts(part) > count or not part.running,
                f"`skirret {part.arguments[0]}` to start",
                timeout=120,
                interval=0.25,
            )
            assert part.running, f"`skirret {part.arguments[0]}` ended as it started:\n{part.log()[-2000:]}"

    def master(self):
        return self.group.master() if self.group else self.store

    @contextlib.contextmanager
    def broker(self):
        """The master's database that Skirret uses."""
        options = {**self.master().client.get_connection_kwargs(), "db": 2}
        pool = redis.ConnectionPool(**options)
        try:
            yield redis.Redis(connection_pool=pool)
        finally:
            pool.disconnect()

    def stop_parts(self):
        for part in self.parts.values():
            part.signal(signal.SIGTERM)
        for part in self.parts.values():
            part.wait(120)

    def close(self):
        self.store.kill()
        self.island.close()


def _starts(part):
    return part.log().count(_READY[part.arguments[0]])

"""The connection to Redis: timeouts, retries, scripts, and its errors told as Skirret's."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import redis
from redis import exceptions
from redis.backoff import ConstantBackoff
from redis.retry import Retry
from redis.sentinel import SentinelConnectionPool

from orchestrator.errors import StorageFull, Unavailable
from orchestrator.model.base import JsonObject
from orchestrator.store import keys, scripts
from orchestrator.store.address import Address
from orchestrator.store.script_runner import ScriptRunner
from orchestrator.store.sentinels import Sentinels

SOCKET_TIMEOUT_SECS = 5
REPLICA_PATIENCE_MS = 1000
# Replies that mean "not now", where any other error reply is a fault of ours.
PASSING = ("BUSY", "MASTERDOWN", "NOREPLICAS", "LOADING", "READONLY", "UNBLOCKED", "WAIT cannot be used")
# What redis-py puts before the reply to a command in a pipeline.
PIPELINE_PREFIX = re.compile(r"^Command # \d+ \(.*\) of pipeline caused error: ", re.DOTALL)
READ_BOTH = "return {redis.call('HMGET', KEYS[1], unpack(ARGV)), redis.call('HMGET', KEYS[2], unpack(ARGV))}"


class Connection:
    def __init__(self, url: str) -> None:
        self.address = Address.parse(url)
        self._sentinels = Sentinels(self.address) if self.address.master else None
        # Replies are checked where they are read; redis-py types each as "a value or an awaitable".
        self._client: Any = _client(self.address, self._sentinels)
        self._runner = ScriptRunner(self._client.connection_pool)

    @contextmanager
    def redis(self) -> Iterator[Any]:
        """The client, for plain commands. For a moment after a failover, they may still reach the old master."""
        try:
            self._follow_master()
            yield self._client
        except exceptions.RedisError as error:
            raise self._told(error) from error

    @contextmanager
    def confirmed(self) -> Iterator[Any]:
        """The client, for commands whose effects, or whose findings, no failover may undo once the block ends.

        If that cannot be made sure it raises `Unavailable`, though the commands may have taken effect.
        """
        with self.redis() as client:
            master, replicas = self._follow_master()
            yield client
            if replicas:
                self._wait_for_replicas(master, replicas)

    def run(self, script: str, /, **args: object) -> JsonObject:
        """Runs `lua/<script>.lua`, and confirms it. Arguments that are None are left out."""
        loaded = scripts.load(script)
        encoded = scripts.encode(scripts.without_none(**args))
        try:
            master, replicas = self._follow_master()
            reply = self._runner.run(loaded, encoded)
            if replicas:
                self._wait_for_replicas(master, replicas)
        except exceptions.RedisError as error:
            raise self._told(error) from error
        result: JsonObject = json.loads(reply)
        return result

    def fields(self, key: str, names: Sequence[str | int]) -> list[str | None]:
        """Many fields of a hash, read in pieces small enough not to hold Redis up."""
        with self.redis() as client:
            return [
                value for start in range(0, len(names), 1000)
                for value in client.hmget(key, names[start : start + 1000])
            ]  # fmt: skip

    def fields_of_both(self, key: str, other: str, names: Sequence[str | int]) -> list[list[str | None]]:
        """Up to some thousand fields of two hashes, at one instant. A full Redis would refuse a transaction."""
        with self.redis() as client:
            return list(client.eval_ro(READ_BOTH, 2, key, other, *names))

    def now(self) -> int:
        """The store's time in milliseconds: hosts' clocks differ."""
        with self.redis() as client:
            seconds, micros = client.time()
        return int(seconds * 1000 + micros // 1000)

    def close(self) -> None:
        self._client.connection_pool.disconnect()
        if self._sentinels:
            self._sentinels.close()

    def _follow_master(self) -> tuple[tuple[str, int] | None, int]:
        """The master, if sentinels name one, and the number of replicas to wait for."""
        replicas = self.address.replicas
        if self._sentinels is None:
            return None, replicas or 0
        report, pool = self._sentinels.report(), self._client.connection_pool
        if pool.master_address != report.master:
            # A master that was replaced while it lives goes on taking writes. This closes the connections to it.
            pool.get_master_address()
            report = self._sentinels.report()
        return report.master, report.successors if replicas is None else replicas

    def _wait_for_replicas(self, master: tuple[str, int] | None, wanted: int) -> None:
        with self._client.pipeline(transaction=False) as together:
            # WAIT covers all up to this connection's own last write, and a message is one that a full Redis takes.
            together.publish(keys.BARRIER(), "")
            reached = together.wait(wanted, REPLICA_PATIENCE_MS).execute()[-1]
        if master and master != self._client.connection_pool.master_address:
            raise exceptions.ConnectionError("Its master has just changed.")
        if reached < wanted:
            raise exceptions.ConnectionError(f"Only {reached} of {wanted} replicas confirmed a write.")

    def _told(self, error: exceptions.RedisError) -> Exception:
        text = PIPELINE_PREFIX.sub("", str(error))
        if isinstance(error, exceptions.OutOfMemoryError) or "OOM " in text:
            return StorageFull("store_full", "Redis has reached its `maxmemory`.")
        if "MISCONF" in text:
            return StorageFull("store_full", f"Redis cannot write to its disk: {text}")
        passing = isinstance(error, exceptions.ReadOnlyError | exceptions.MasterDownError)
        if isinstance(error, exceptions.ResponseError) and not passing and not text.startswith(PASSING):
            return RuntimeError(f"Redis refused a command: {text}")
        code = "store_refused" if isinstance(error, exceptions.AuthenticationError) else "store_unavailable"
        return Unavailable(code, f"Redis at {self.address} cannot be used: {text}")


def _client(address: Address, sentinels: Sentinels | None) -> redis.Redis:
    options: dict[str, Any] = {
        "db": address.db,
        "username": address.username,
        "password": address.password,
        "decode_responses": True,
        "protocol": 2,
        "socket_timeout": SOCKET_TIMEOUT_SECS,
        "socket_connect_timeout": 2,
        # One retry replaces a connection that went stale; callers decide about longer outages.
        "retry": Retry(ConstantBackoff(0.02), 1),
        # Each open event stream holds a connection.
        "max_connections": 100_000,
    }
    if address.socket:
        return redis.Redis(unix_socket_path=address.socket, **options)
    options["socket_keepalive"] = True
    if address.tls:
        options.update(address.tls, ssl=True)
    if sentinels:
        pool = SentinelConnectionPool(address.master, sentinels, **options)  # type: ignore[no-untyped-call]
        return redis.Redis.from_pool(pool)
    return redis.Redis(*address.hosts[0], **options)

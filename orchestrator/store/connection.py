"""The connection to Redis: timeouts, retries, scripts, and its errors told as Skirret's."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import redis
from redis import exceptions
from redis.backoff import ConstantBackoff, NoBackoff
from redis.retry import Retry

from orchestrator.errors import StorageFull, Unavailable
from orchestrator.model.base import JsonObject
from orchestrator.store import scripts
from orchestrator.store.address import Address

SOCKET_TIMEOUT_SECS = 5
# Replies that mean "not now", where any other error reply is a fault of ours.
PASSING = ("BUSY", "MASTERDOWN", "NOREPLICAS", "LOADING", "READONLY", "UNBLOCKED")


class Connection:
    def __init__(self, url: str) -> None:
        self.address = Address.parse(url)
        # Replies are checked where they are read; redis-py types each as "a value or an awaitable".
        self._client: Any = _client(self.address)

    @contextmanager
    def redis(self) -> Iterator[Any]:
        """The client, for plain commands."""
        try:
            yield self._client
        except exceptions.RedisError as error:
            raise self._told(error) from error

    def run(self, script: str, /, **args: object) -> JsonObject:
        """Runs `lua/<script>.lua`. Arguments that are None are left out."""
        loaded = scripts.load(script)
        encoded = scripts.encode(scripts.without_none(**args))
        try:
            try:
                reply = self._client.execute_command("EVALSHA", loaded.sha, 0, encoded)
            except exceptions.NoScriptError:
                reply = self._client.execute_command("EVAL", loaded.source, 0, encoded)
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

    def now(self) -> int:
        """The store's time in milliseconds: hosts' clocks differ."""
        with self.redis() as client:
            seconds, micros = client.time()
        return int(seconds * 1000 + micros // 1000)

    def close(self) -> None:
        self._client.connection_pool.disconnect()

    def _told(self, error: exceptions.RedisError) -> Exception:
        text = str(error)
        if isinstance(error, exceptions.OutOfMemoryError) or "OOM " in text:
            return StorageFull("store_full", "Redis has reached its `maxmemory`.")
        if "MISCONF" in text:
            return StorageFull("store_full", f"Redis cannot write to its disk: {text}")
        passing = isinstance(error, exceptions.ReadOnlyError | exceptions.MasterDownError)
        if isinstance(error, exceptions.ResponseError) and not passing and not text.startswith(PASSING):
            return RuntimeError(f"Redis refused a command: {text}")
        code = "store_refused" if isinstance(error, exceptions.AuthenticationError) else "store_unavailable"
        return Unavailable(code, f"Redis at {self.address} cannot be used: {text}")


def _client(address: Address) -> redis.Redis:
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
    if address.master:
        sentinel_options = {**address.sentinel_options(), "retry": Retry(NoBackoff(), 0), "protocol": 2}
        sentinels: Any = redis.Sentinel(address.hosts, sentinel_kwargs=sentinel_options)
        master: redis.Redis = sentinels.master_for(address.master, **options)
        return master
    return redis.Redis(*address.hosts[0], **options)

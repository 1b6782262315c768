"""What the sentinels say: which server is the master, and how many replicas might take its place."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import redis
from redis import exceptions
from redis.backoff import NoBackoff
from redis.retry import Retry
from redis.sentinel import MasterNotFoundError

from orchestrator.store.address import Address

FRESH_SECS = 0.5
# Asking may take a second for each sentinel that is silent.
RETRY_SECS = 5.0
# A sentinel pings every second.
HEARD_MS = 3000
# It promotes no replica that has been silent for this long.
UNFIT_MS = 5000
# A replica that has been parted from a healthy master for longer is not waited for: it may be copying it anew.
PARTED_MS = 10_000

State = Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Report:
    master: tuple[str, int]
    successors: int
    """A write is safe from a failover once this many replicas have it."""
    from_majority: bool


class Sentinels:
    """Stands in for redis-py's `Sentinel`, which names the old master until a failover's last step."""

    def __init__(self, address: Address) -> None:
        self._name = address.master
        options: dict[str, Any] = {"retry": Retry(NoBackoff(), 1, (exceptions.ConnectionError,))}
        options.update(address.sentinel_options(), protocol=2, decode_responses=True)
        self._clients: list[Any] = [redis.Redis(*host, **options) for host in address.hosts]
        self._last: Report | None = None
        self._stale_at = 0.0

    def discover_master(self, name: str) -> tuple[str, int]:
        """Called by redis-py for each new connection."""
        return self._ask().master

    def report(self) -> Report:
        """While no sentinel answers, their last word stands."""
        if self._last is None:
            return self._ask()
        if time.monotonic() >= self._stale_at:
            self._stale_at = time.monotonic() + RETRY_SECS
            with suppress(exceptions.ConnectionError):
                self._ask()
        return self._last

    def close(self) -> None:
        for client in self._clients:
            client.connection_pool.disconnect()

    def _ask(self) -> Report:
        best, failures = None, []
        for client in self._clients:
            try:
                report = self._ask_one(client)
            except exceptions.RedisError as error:
                failures.append(error)
                continue
            if report.from_majority:
                best, self._clients = report, sorted(self._clients, key=lambda each: each is not client)
                break
            best = best or report
        if best is None:
            refused = all(isinstance(each, exceptions.AuthenticationError) for each in failures)
            kind = exceptions.AuthenticationError if refused else MasterNotFoundError
            causes = " ".join(dict.fromkeys(map(str, failures)))
            raise kind(f"No sentinel names the master {self._name!r}. {causes}")
        self._last, self._stale_at = best, time.monotonic() + FRESH_SECS
        return best

    def _ask_one(self, client: Any) -> Report:
        with client.pipeline(transaction=False) as together:
            for question in ("MASTER", "REPLICAS", "SENTINELS", "GET-MASTER-ADDR-BY-NAME"):
                together.execute_command("SENTINEL", question, self._name)
            master, replicas, peers, (host, port) = together.execute()
        majority = 2 * (1 + sum(_silence_ms(_state(each)) < HEARD_MS for each in peers)) > 1 + len(peers)
        successors = count_successors(_state(master), [_state(each) for each in replicas], majority)
        return Report((host, int(port)), successors, majority)


def count_successors(master: State, replicas: Sequence[State], majority: bool) -> int:
    if not majority:
        # This may be the small side of a split network, and what it cannot see may be taking over.
        return len(replicas)
    # Flags do not count: a replica's very promotion disconnects it. A former master has no `master-host` yet.
    following = [each for each in replicas if _silence_ms(each) < UNFIT_MS and each["master-host"] != "?"]
    if _silence_ms(master) > HEARD_MS:
        return len(following)
    # The time is negative for a replica that has never been in step.
    return sum(0 <= int(each["master-link-down-time"]) < PARTED_MS for each in following)


def _state(fields: Sequence[str]) -> State:
    return dict(zip(fields[::2], fields[1::2], strict=True))


def _silence_ms(server: State) -> int:
    return int(server["last-ok-ping-reply"])

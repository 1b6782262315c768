"""What a store says of itself, and whether Skirret can trust it with flows."""

import secrets
from dataclasses import dataclass, field

from redis import exceptions

from orchestrator.errors import InvalidInput
from orchestrator.model.base import JsonObject
from orchestrator.store import keys
from orchestrator.store.connection import Connection

# Raise this, with a migration, whenever a key or a record changes its meaning.
FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True)
class Installation:
    id: str
    signing_key: str = field(repr=False)


def load_installation(connection: Connection) -> Installation:
    """Reads the store's identity, which the first caller makes."""
    with connection.confirmed() as client:
        meta = client.hgetall(keys.META())
        if "format" not in meta:
            with client.pipeline() as together:
                together.hsetnx(keys.META(), "format", FORMAT_VERSION)
                together.hsetnx(keys.META(), "id", secrets.token_hex(8))
                together.hsetnx(keys.META(), "signing_key", secrets.token_hex(32))
                together.hgetall(keys.META())
                meta = together.execute()[-1]
    if meta["format"] != str(FORMAT_VERSION):
        raise _unfit(
            connection,
            f"holds Skirret's data in format {meta['format']}, and this release reads"
            f" format {FORMAT_VERSION}. Upgrade Skirret",
        )
    return Installation(meta["id"], meta["signing_key"])


def check_server(connection: Connection) -> None:
    info = _info(connection)
    if int(str(info.get("redis_version", 7)).split(".")[0]) < 7:
        raise _unfit(connection, f"is version {info['redis_version']}. Skirret needs 7 or later")
    if info.get("cluster_enabled"):
        raise _unfit(connection, "is a cluster. Use a single server, with Sentinel for failover")
    if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
        raise _unfit(connection, f"may drop keys ({policy}). Set `maxmemory-policy noeviction`")


def risks(connection: Connection) -> list[str]:
    """What does not stop Skirret from running, but may cost it flows. Each comes with its remedy."""
    info, found = _info(connection), []
    if info.get("aof_enabled") == 0:
        found.append("Redis writes no append-only file, so a restart loses flows. Set `appendonly yes`.")
    if info.get("aof_last_write_status", "ok") != "ok":
        found.append("Redis cannot write its append-only file. Make room on its disk.")
    if info.get("maxmemory") and info["used_memory"] > 0.9 * info["maxmemory"]:
        found.append("Redis is near its `maxmemory`. Raise it, or shorten the queues' `retention_secs`.")
    return found


def _info(connection: Connection) -> JsonObject:
    """Empty where an ACL forbids asking."""
    with connection.redis() as client:
        try:
            return dict(client.info())
        except exceptions.NoPermissionError:
            return {}


def _unfit(connection: Connection, why: str) -> InvalidInput:
    return InvalidInput("store_unfit", f"Redis at {connection.address} {why}.")

"""Makes a URL on the worker's loopback work from inside a container, whose own loopback is another."""

import ipaddress
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import urlsplit

from workers.containers.engine import Engine
from workers.containers.relay import Relay
from workers.executors.interface import Attempt


@dataclass(frozen=True, slots=True)
class Door:
    """Where the worker listens, and what containers call that place."""

    address: str
    name: str


@contextmanager
def reachable_url(engine: Engine, attempt: Attempt, network: str, url: str) -> Iterator[str]:
    """Yields `url`, or the URL of a relay to it that lasts as long as the block."""
    door = _door(engine, network) if network != "none" and _is_plain_loopback(url) else None
    if door is None:
        yield url
        return
    with Relay(url, door.address) as relay:
        attempt.conceal(relay.key)
        yield f"http://{door.name}:{relay.port}/{relay.key}"


def _is_plain_loopback(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme == "http" and parts.port != 0 and _is_loopback(parts.hostname or "")
    except ValueError:
        return False


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost"
    return address.is_loopback or address.is_unspecified


def _door(engine: Engine, network: str) -> Door | None:
    """None where a relay is of no use: the container shares the loopback, or runs on another host."""
    location = urlsplit(engine.address.url)
    if location.scheme != "unix" and not _is_loopback(location.hostname or ""):
        return None
    if network == "host" and sys.platform == "linux":
        return None
    if sys.platform != "linux" or "Docker Desktop" in engine.info.get("OperatingSystem", ""):
        # The engine is in a virtual machine, which forwards this name to the real host's loopback.
        return Door("127.0.0.1", "host.docker.internal")
    subnets = (engine.api.inspect_network(network).get("IPAM") or {}).get("Config") or []
    gateway = next(filter(None, map(_gateway, subnets)), None)
    if gateway is None:
        return None
    if "name=rootless" not in (engine.info.get("SecurityOptions") or ()):
        return Door(gateway, gateway)
    # A rootless engine's bridge is hidden from the host, which its containers reach like any other machine.
    address = _outward_address(gateway)
    if address is None:
        return None
    return Door(address, "host.containers.internal" if "BuildahVersion" in engine.info else address)


def _gateway(subnet: dict[str, str]) -> str | None:
    if "." not in subnet.get("Subnet", ""):
        return None
    # Docker leaves out the gateway that it picked itself, which is the subnet's first address.
    return subnet.get("Gateway") or str(ipaddress.ip_network(subnet["Subnet"], strict=False)[1])


def _outward_address(toward: str) -> str | None:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect((toward, 9))  # Only asks the routing table; nothing is sent.
        except OSError:
            return None
        return str(probe.getsockname()[0])

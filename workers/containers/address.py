"""Finds the container engine without importing its SDK, which a host with no engine should not pay for."""

import hashlib
import json
import os
import socket
from dataclasses import dataclass
from pathlib import Path

from orchestrator.errors import Unavailable

DEFAULT_SOCKET = Path("/var/run/docker.sock")


@dataclass(frozen=True, slots=True)
class EngineAddress:
    url: str

    @classmethod
    def find(cls) -> "EngineAddress":
        """`DOCKER_HOST`, else the first socket that exists: the Docker context's, or a usual one."""
        if url := os.environ.get("DOCKER_HOST"):
            return cls(url)
        found = next((path for path in _usual_sockets() if os.path.exists(path)), DEFAULT_SOCKET)
        return cls(f"unix://{found}")

    def refusal(self) -> str | None:
        """Why a local socket cannot be opened. An engine on the network is not tried."""
        if not self.url.startswith("unix://"):
            return None
        with socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(5)
            try:
                probe.connect("/" + self.url.removeprefix("unix://").lstrip("/"))
            except OSError as error:
                return error.strerror or str(error)
        return None

    def unavailable(self, cause: str) -> Unavailable:
        return Unavailable(
            "no_container_engine",
            f"No container engine answers at {self.url} ({cause}). Start Docker or Podman's service, "
            "or set DOCKER_HOST to a socket that the worker's user may open.",
        )


def _usual_sockets() -> list[Path]:
    home = Path(os.path.expanduser("~"))
    runtime = Path(os.environ.get("XDG_RUNTIME_DIR") or f"/run/user/{os.getuid()}")
    return [
        *_context_socket(Path(os.environ.get("DOCKER_CONFIG") or home / ".docker")),
        DEFAULT_SOCKET,
        home / ".docker/run/docker.sock",
        home / ".docker/desktop/docker.sock",
        runtime / "docker.sock",
        runtime / "podman/podman.sock",
        Path("/run/podman/podman.sock"),
    ]


def _context_socket(config: Path) -> list[Path]:
    """Where Colima, OrbStack and the like say that they listen. A context on another host is not followed."""
    try:
        name = os.environ.get("DOCKER_CONTEXT")
        name = name or json.loads((config / "config.json").read_bytes())["currentContext"]
        context = config / "contexts/meta" / hashlib.sha256(name.encode()).hexdigest() / "meta.json"
        scheme, _, path = json.loads(context.read_bytes())["Endpoints"]["docker"]["Host"].partition("://")
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return []
    return [Path(path)] if scheme.endswith("unix") else []

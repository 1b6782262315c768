"""The settings of the one-machine stack and Flower."""

import hashlib
import os
import re
from pathlib import Path
from typing import Literal

from pydantic import Field

from orchestrator.model.base import Model
from orchestrator.settings.addresses import WebAddress

# A socket's path holds 104 bytes on macOS and 108 on Linux, and this one is also written in URLs.
_USABLE_SOCKET_PATH = re.compile(r"[A-Za-z0-9_./-]{1,100}")


class StackSettings(Model):
    store_fsync: Literal["always", "everysec", "no"] = "everysec"
    """When the embedded store flushes its file to disk. With `always`, a power cut loses nothing."""
    store_server: str | None = None
    """The program behind the embedded store; by default the bundled Valkey, else `redis-server` on PATH."""
    flower_host: str = "127.0.0.1"
    flower_port: int = Field(5555, ge=0, le=65535)
    flower_url: WebAddress | None = None
    """Flower as a browser reaches it, for the dashboard's link. `serve --flower` knows its own."""


def store_socket(data_dir: Path) -> Path:
    """The embedded store's socket: in the data directory, unless that path cannot name a socket."""
    data_dir = data_dir.resolve()
    beside_data = data_dir / "store" / "socket"
    if _USABLE_SOCKET_PATH.fullmatch(str(beside_data)):
        return beside_data
    digest = hashlib.sha256(os.fsencode(data_dir)).hexdigest()[:24]
    # Not TMPDIR: every process must arrive at the same path, whatever its environment.
    return Path("/tmp") / f"skirret-{os.getuid()}-{digest}" / "socket"

"""How a client finds the server that runs from a data directory on its own machine."""

import contextlib
import ipaddress
import os
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

from skirret.errors import Unreachable

_ADDRESS_FILE = "address"
_KEY_FILE = "admin.key"


@contextlib.contextmanager
def advertised(data_dir: Path, url: str) -> Iterator[None]:
    """The file counts only while it is locked, so that a killed server leaves no false address."""
    import fcntl

    draft = data_dir / f".{_ADDRESS_FILE}-{os.getpid()}"
    with draft.open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        print(url, file=file, flush=True)
        draft.replace(data_dir / _ADDRESS_FILE)
        yield


def local_address(data_dir: Path) -> str | None:
    with contextlib.suppress(OSError), (data_dir / _ADDRESS_FILE).open() as file:
        # Windows has none, and can still be the client of a server elsewhere.
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return file.read().strip()
    return None


def find_server(url: str | None, api_key: str | None, data_dir: Path | None) -> tuple[str, str | None]:
    """The address and key to use. The data directory's key goes to that directory's server and no other."""
    data_dir = data_dir or _default_data_dir()
    local = local_address(data_dir)
    url = url or local
    if url is None:
        raise Unreachable(
            f"No server is running from {data_dir}. Start one with `skirret serve`, "
            "or name one with --url (SKIRRET_URL) or --data-dir (SKIRRET_DATA_DIR)."
        )
    if not api_key and local and _origin(url) == _origin(local):
        with contextlib.suppress(OSError):
            api_key = (data_dir / _KEY_FILE).read_text().strip()
    return url, api_key


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _origin(url: str) -> str:
    address = url.strip().removeprefix("http://").rstrip("/").removesuffix("/api/v1")
    host, _, port = address.rpartition(":")
    return f"127.0.0.1:{port}" if host == "localhost" else address


def _default_data_dir() -> Path:
    if named := os.environ.get("SKIRRET_DATA_DIR"):
        return Path(named).expanduser()
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "skirret"

"""Checks a host's key. Paramiko's own reader knows no patterns, and fails on a line with a marker."""

import base64
import hmac
import re
import socket
from collections.abc import Iterator, Sequence
from pathlib import Path
from shlex import quote

from paramiko import MissingHostKeyPolicy, PKey, SSHClient

from workers.hpc.errors import Untrusted


class KnownHost(MissingHostKeyPolicy):
    """What some `known_hosts` files say of one host. The first file is the one to add to."""

    def __init__(self, host: str, port: int, files: Sequence[Path], alias: str | None = None) -> None:
        self._host, self._port, self._alias, self._file = host, port, alias, files[0]
        self._name = (alias or (host if port == 22 else f"[{host}]:{port}")).lower()
        self._trusted: dict[tuple[str, str], Path] = {}
        self._revoked: set[tuple[str, str]] = set()
        for file in files:
            for marker, patterns, key in _entries(file):
                if marker == "@revoked":
                    self._revoked.add(key)
                elif not marker and _matches(self._name, patterns):
                    self._trusted.setdefault(key, file)

    def knows_algorithm(self, algorithm: str) -> bool:
        kind = "ssh-rsa" if algorithm.startswith("rsa-") else algorithm
        return any(kind == known for known, _ in self._trusted)

    def missing_host_key(self, client: SSHClient, hostname: str, key: PKey) -> None:
        offered = (key.get_name(), key.get_base64())
        shown = f"{key.get_name()} {key.fingerprint}"
        if offered in self._revoked:
            raise Untrusted(f"The host key of {self._name} ({shown}) has been revoked.")
        if offered in self._trusted:
            return
        trust = self._trusting(client, offered)
        if not self._trusted:
            raise Untrusted(
                f"The host key of {self._name} is unknown ({shown}). If that is the fingerprint that "
                f"the host's administrators publish, trust it on the worker with: {trust}"
            )
        file = next(iter(self._trusted.values()))
        raise Untrusted(
            f"The host key of {self._name} has changed (it is now {shown}), so this may be another machine. "
            "If the host's administrators confirm the new key, trust it on the worker with: "
            f"ssh-keygen -R {quote(self._name)} -f {quote(str(file))} && {trust}"
        )

    def _trusting(self, client: SSHClient, key: tuple[str, str]) -> str:
        """A command that adds the key. ssh-keyscan knows neither aliases nor jump hosts."""
        direct = isinstance(getattr(client.get_transport(), "sock", None), socket.socket)
        if direct and not self._alias:
            source = f"ssh-keyscan -p {self._port} {quote(self._host)}"
        else:
            source = f"echo {quote(' '.join([self._name, *key]))}"
        folder = "" if self._file.parent.is_dir() else f"mkdir -p {quote(str(self._file.parent))} && "
        return f"{folder}{source} >> {quote(str(self._file))}"


def _entries(file: Path) -> Iterator[tuple[str, str, tuple[str, str]]]:
    try:
        lines = file.read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        fields = line.split()
        marker = fields.pop(0) if fields and fields[0].startswith("@") else ""
        if len(fields) >= 3 and not fields[0].startswith("#"):
            yield marker, fields[0], (fields[1], fields[2])


def _matches(name: str, patterns: str) -> bool:
    if patterns.startswith("|1|"):
        try:
            salt, digest = map(base64.b64decode, patterns[3:].split("|"))
        except ValueError:
            return False
        return hmac.digest(salt, name.encode(), "sha1") == digest
    matching = [each for each in patterns.lower().split(",") if _glob(each.removeprefix("!"), name)]
    return bool(matching) and not any(each.startswith("!") for each in matching)


def _glob(pattern: str, name: str) -> bool:
    # Brackets hold a host with a port here, so `fnmatch` does not fit.
    if "*" not in pattern and "?" not in pattern:
        return pattern == name
    return bool(re.fullmatch(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), name))

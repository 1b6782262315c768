"""Opens a Fabric connection that trusts known hosts only, jump hosts included."""

import logging
import os
import socket
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from fabric import Config, Connection
from paramiko import AuthenticationException, PKey, SSHException, Transport
from paramiko.pkey import UnknownKeyType

from orchestrator.model.backend import SshSettings
from workers.hpc.errors import Away, Refused, words_of
from workers.hpc.ssh.config import read_ssh_config
from workers.hpc.ssh.known_hosts import KnownHost

CONNECT_TIMEOUT_SECS = 20
KEEPALIVE_SECS = 30
MAX_JUMPS = 8


def log_in(ssh: SshSettings) -> Connection:
    # Paramiko's thread logs a traceback for each failure that is also raised here.
    logging.getLogger("paramiko").setLevel(logging.CRITICAL)
    config = Config(ssh_config=read_ssh_config(), lazy=True)
    try:
        route = _route(config, ssh, ssh.host, ssh.user, ssh.port, jumps_left=MAX_JUMPS)
    except (ValueError, KeyError) as error:
        raise Refused(f"The SSH settings for {ssh.host} cannot be used: {error}.") from error
    try:
        for hop in route:
            _open(hop)
    except BaseException:
        log_out(route[-1])
        raise
    return route[-1]


def log_out(connection: Connection) -> None:
    hop = connection
    while isinstance(hop, Connection):
        with suppress(OSError, EOFError, SSHException):
            hop.close()
            hop.client.close()
        hop = hop.gateway


def _route(
    config: Config,
    ssh: SshSettings,
    host: str,
    user: str | None = None,
    port: int | None = None,
    *,
    jumps_left: int,
) -> list[Connection]:
    """Unopened connections: the jump hosts in order, then `host`. Fabric's own would trust any key."""
    if not jumps_left:
        raise ValueError("its ProxyJump entries form a loop")
    target = _connection(config, ssh, host, user, port)
    options = target.ssh_config
    jumps = [each.strip().removeprefix("ssh://") for each in options.get("proxyjump", "none").split(",")]
    if jumps == ["none"] or host in jumps:
        target.gateway = options.get("proxycommand") or False
        return [target]
    route = _route(config, ssh, jumps[0], jumps_left=jumps_left - 1)
    for hop in [*(_connection(config, ssh, jump) for jump in jumps[1:]), target]:
        hop.gateway = route[-1]
        route.append(hop)
    return route


def _connection(
    config: Config, ssh: SshSettings, host: str, user: str | None = None, port: int | None = None
) -> Connection:
    connection = Connection(host, user, port, config, gateway=False, connect_kwargs={"key_filename": []})
    options = connection.ssh_config
    files = options.get("userknownhostsfile", "~/.ssh/known_hosts ~/.ssh/known_hosts2").split()
    files += options.get("globalknownhostsfile", "/etc/ssh/ssh_known_hosts").split()
    if ssh.known_hosts:
        files = [ssh.known_hosts] if host == ssh.host else [ssh.known_hosts, *files]
    paths = [Path(os.path.expanduser(file)) for file in files]
    known = KnownHost(connection.host, connection.port, paths, options.get("hostkeyalias"))
    connection.client.set_missing_host_key_policy(known)
    connection.connect_timeout = connection.connect_timeout or CONNECT_TIMEOUT_SECS
    identities = [os.path.expanduser(file) for file in options.get("identityfile", [])]
    connection.connect_kwargs = {
        "pkey": _key(ssh.key_path, ssh.cert_path) if ssh.key_path else None,
        "key_filename": [file for file in identities if os.access(file, os.R_OK)],
        "look_for_keys": not (ssh.key_path or identities),
        "banner_timeout": CONNECT_TIMEOUT_SECS,
        "channel_timeout": CONNECT_TIMEOUT_SECS,
        "transport_factory": partial(_transport, known),
    }
    certificate = ssh.cert_path or options.get("certificatefile")
    if certificate and not ssh.key_path:
        key_path = identities[0] if identities else certificate.removesuffix("-cert.pub")
        connection.connect_kwargs["pkey"] = _key(key_path, certificate)
    return connection


def _key(key_path: str, cert_path: str | None) -> PKey | None:
    try:
        key = PKey.from_path(os.path.expanduser(key_path))
        if cert_path:
            key.load_certificate(Path(os.path.expanduser(cert_path)).read_text())
    except OSError as error:
        raise Refused(f"The worker cannot read {error.filename}: {error.strerror}.") from error
    except (TypeError, ValueError, UnknownKeyType, SSHException) as error:
        if os.environ.get("SSH_AUTH_SOCK"):
            return None
        if key_path.endswith(".pub"):
            raise Refused(f"{key_path} is a public key. Name the private one, without .pub.") from error
        advice = "If it has a passphrase, add it to an SSH agent that the worker can reach"
        raise Refused(f"The key {key_path} cannot be used ({error}). {advice}.") from error
    return key


def _transport(known: KnownHost, sock: Any, **options: Any) -> Transport:
    if isinstance(sock, socket.socket):
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    transport = Transport(sock, **options)
    security = transport.get_security_options()
    security.key_types = sorted(security.key_types, key=known.knows_algorithm, reverse=True)
    return transport


def _open(hop: Connection) -> None:
    where = f"{hop.user}@{hop.host}:{hop.port}"
    try:
        hop.open()
    except (OSError, EOFError, SSHException) as error:
        if _is_refusal(error):
            raise Refused(
                f"{where} accepted none of the worker's keys. Check the backend's ssh.user and ssh.key_path, "
                "or add the key to the worker's SSH agent."
            ) from error
        raise Away(f"{where} cannot be reached: {words_of(error, 'it closed the connection')}") from error
    hop.transport.set_keepalive(KEEPALIVE_SECS)


def _is_refusal(error: Exception) -> bool:
    """Paramiko raises the same classes for a refused key and for a connection that broke while logging in."""
    words = str(error).lower()
    if isinstance(error, AuthenticationException):
        return "timeout" not in words and "transport" not in words
    return isinstance(error, SSHException) and any(
        each in words for each in ("no authentication methods", "not a valid", "encountered", "invalid key")
    )

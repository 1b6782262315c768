"""Binds a server's socket before its process exists: the port is known at once, and outlasts a restart."""

import errno
import ipaddress
import socket

from orchestrator.errors import InvalidInput
from orchestrator.settings import Settings
from orchestrator.settings.access import AccessSettings

_BACKLOG = 2048


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except (OSError, UnicodeError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            message = f"Port {port} on {host} is in use. Stop what holds it, or choose another port."
        else:
            cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
            message = f"Cannot listen on {host} port {port}: {cause}."
        raise InvalidInput("invalid_settings", message) from error
    # A connection inherits this as it arrives, which may be before the server is there to set it.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def listen_for_api(settings: Settings) -> tuple[socket.socket, Settings]:
    """The socket, and the settings with the port that it got."""
    listener = listen(settings.host, settings.port)
    address, port = listener.getsockname()[:2]
    if settings.no_auth and not ipaddress.ip_address(address).is_loopback:
        listener.close()
        raise InvalidInput("invalid_settings", f"--no-auth works on a loopback address only, not {address}.")
    settings = settings.model_copy(update={"port": port})
    return listener, settings.model_copy(update={"url": settings.listen_url})


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return AccessSettings(host=host, port=port).listen_url

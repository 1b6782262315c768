"""The pool of connections to one server, through a proxy if the environment names one."""

import os
import socket
from typing import Any
from urllib.parse import unquote, urlsplit

import urllib3

from skirret import errors
from skirret.local import is_loopback

_KEPT_CONNECTIONS = 64
# Keep-alive probes stop a NAT from forgetting a connection that waits for a flow.
_SOCKET_OPTIONS = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1), (socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)]


class Connections:
    def __init__(self, url: str) -> None:
        options: dict[str, Any] = {
            "maxsize": _KEPT_CONNECTIONS,
            "socket_options": _SOCKET_OPTIONS,
            "blocksize": 1 << 18,
        }
        secure = url.startswith("https:")
        if secure and (bundle := os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE")):
            options["ca_cert_dir" if os.path.isdir(bundle) else "ca_certs"] = bundle
        elif secure:
            options["ca_certs"] = _fallback_authorities()
        # A proxy would see the key, and could not reach this machine's loopback.
        proxy = _proxy_for(url) if secure or not is_loopback(url) else None
        self._url = url
        self._manager = _proxied(proxy, options) if proxy else urllib3.PoolManager(**options)
        self.pool = self._manager.connection_from_url(url)
        self.prefix = url if proxy and not secure else urlsplit(url).path
        """What comes before a route's path in a request."""
        self.headers = {"Host": urlsplit(url).netloc}

    def close(self) -> None:
        """A later request connects anew."""
        self._manager.clear()
        used, self.pool = self.pool, self._manager.connection_from_url(self._url)
        used.close()


def _fallback_authorities() -> str | None:
    """None for the system's own. Some builds of Python for macOS have none."""
    import ssl

    import certifi

    system = ssl.get_default_verify_paths()
    return None if system.cafile or system.capath else certifi.where()


def _proxy_for(url: str) -> str | None:
    from urllib.request import getproxies, proxy_bypass

    parts, proxies = urlsplit(url), getproxies()
    proxy = proxies.get(parts.scheme) or proxies.get("all")
    return None if not proxy or proxy_bypass(parts.netloc) else proxy


def _proxied(proxy: str, options: dict[str, Any]) -> urllib3.ProxyManager:
    try:
        address = urllib3.util.parse_url(proxy if "://" in proxy else f"http://{proxy}")
        headers = urllib3.make_headers(proxy_basic_auth=unquote(address.auth) if address.auth else None)
        return urllib3.ProxyManager(address.url, proxy_headers=headers, **options)
    except ValueError:
        message = "The proxy in the environment must look like http://HOST:PORT. Mend it, or set NO_PROXY."
        raise errors.InvalidInput(400, "invalid_url", message) from None

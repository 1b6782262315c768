"""Where Redis is, read from one URL and told to both redis-py and Celery."""

import os
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from orchestrator.errors import InvalidInput

SCHEMES = ("redis", "rediss", "unix", "sentinel", "sentinels")
TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
OPTIONS = ("db", "replicas", "ssl_cert_reqs", "ssl_check_hostname", "sentinel_password", *TLS_FILES)


@dataclass(frozen=True)
class Address:
    """`redis[s]://[user:password@]host[:port][/db]`, `unix://path[?db=]`, or
    `sentinel[s]://[user:password@]host[:port][,host[:port]...]/master[/db]`."""

    hosts: tuple[tuple[str, int], ...]
    socket: str | None
    master: str | None
    db: int
    username: str | None
    password: str | None = field(repr=False)
    sentinel_password: str | None = field(repr=False)
    tls: dict[str, object] | None
    replicas: int | None
    """How many replicas must have a write before it counts. By default none, or all that Sentinel might promote."""

    @classmethod
    def parse(cls, url: str) -> "Address":
        try:
            return cls._parse(url)
        except ValueError as error:
            raise InvalidInput("invalid_settings", f"SKIRRET_REDIS_URL: {error}.") from None

    @classmethod
    def _parse(cls, url: str) -> "Address":
        parts = urlsplit(url)
        if parts.scheme not in SCHEMES:
            raise ValueError(f"it must start with one of {', '.join(f'{each}://' for each in SCHEMES)}")
        # In a password or a path, `+` is itself and not a space.
        options = dict(parse_qsl(parts.query.replace("+", "%2B")))
        if unknown := sorted(options.keys() - OPTIONS):
            raise ValueError(f"unknown option {unknown[0]!r}; the options are {', '.join(OPTIONS)}")
        login, _, hosts = parts.netloc.rpartition("@")
        username, _, password = login.partition(":")
        is_socket, is_sentinel = parts.scheme == "unix", parts.scheme.startswith("sentinel")
        path = [] if is_socket else [unquote(each) for each in parts.path.split("/") if each]
        if is_sentinel and not path:
            raise ValueError("name the master, as in sentinel://host:26379/mymaster")
        master = path.pop(0) if is_sentinel else None
        db = path[0] if path else options.get("db", "0")
        if not db.isdecimal():
            raise ValueError("the database must be a number (percent-encode any `/` in the password)")
        if not options.get("replicas", "0").isdecimal():
            raise ValueError("`replicas` must be a number")
        secure = parts.scheme in ("rediss", "sentinels")
        if not secure and (option := next((each for each in options if each.startswith("ssl_")), None)):
            raise ValueError(f"{option} needs TLS, which is rediss:// or sentinels://")
        if not is_sentinel and ("," in hosts or "sentinel_password" in options):
            raise ValueError("several hosts, or a sentinel_password, need sentinel:// or sentinels://")
        default_port = 26379 if is_sentinel else 6379
        return cls(
            hosts=() if is_socket else tuple(_host(each, default_port) for each in hosts.split(",")),
            socket=unquote(parts.path) if is_socket else None,
            master=master,
            db=int(db),
            username=unquote(username) or None,
            password=unquote(password) or None,
            sentinel_password=options.get("sentinel_password"),
            tls=_tls(options) if secure else None,
            replicas=int(options["replicas"]) if "replicas" in options else None,
        )

    def __str__(self) -> str:
        return self.socket or ",".join(_join(*host) for host in self.hosts)

    def celery_url(self) -> str:
        login = ""
        if self.username or self.password:
            login = f"{quote(self.username or '', safe='')}:{quote(self.password or '', safe='')}@"
        if self.socket:
            return f"redis+socket://{login}{quote(self.socket)}?virtual_host={self.db}"
        scheme = "sentinel" if self.master else "rediss" if self.tls else "redis"
        return ";".join(f"{scheme}://{login}{_join(*host)}/{self.db}" for host in self.hosts)

    def sentinel_options(self) -> dict[str, object]:
        """How to reach the sentinels themselves."""
        tls = {"ssl": True, **self.tls} if self.tls else {}
        return {"password": self.sentinel_password, "socket_timeout": 1, "socket_connect_timeout": 1, **tls}


def _host(text: str, default_port: int) -> tuple[str, int]:
    parts = urlsplit(f"//{text}")
    try:
        return parts.hostname or "localhost", parts.port or default_port
    except ValueError:
        # The library's message would quote what may be part of a password.
        raise ValueError("the port must be a number (percent-encode any `/` in the password)") from None


def _join(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _tls(options: dict[str, str]) -> dict[str, object]:
    import ssl

    modes = {"required": ssl.CERT_REQUIRED, "none": ssl.CERT_NONE}
    mode = modes.get(options.get("ssl_cert_reqs", "required").lower())
    if mode is None:
        raise ValueError("ssl_cert_reqs must be `required` or `none`")
    check_name = mode == ssl.CERT_REQUIRED and options.get("ssl_check_hostname", "true").lower() != "false"
    files = {name: options[name] for name in TLS_FILES if name in options}
    for name, path in files.items():
        if not (os.path.isfile(path) and os.access(path, os.R_OK)):
            raise ValueError(f"{name} names {path}, which is not a file that can be read")
    return {"ssl_cert_reqs": mode, "ssl_check_hostname": check_name, **files}

"""The settings of the API's listener and keys."""

from pydantic import Field, PositiveInt

from orchestrator.model.base import Model


class AccessSettings(Model):
    host: str = "127.0.0.1"
    """The address that the API listens on."""
    port: int = Field(8080, ge=0, le=65535)
    api_key: str | None = Field(None, repr=False)
    """The API's admin key, by default from `admin.key` in the data directory; or a client's own key."""
    no_auth: bool = False
    """Ask for no key. Only on a loopback address."""
    api_processes: PositiveInt = 1
    max_open_streams: PositiveInt = 1000
    """Event streams and `?wait=` requests that one API process holds open at once."""

    @property
    def listen_url(self) -> str:
        """The API as this machine reaches it."""
        host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://[{host}]:{self.port}" if ":" in host else f"http://{host}:{self.port}"

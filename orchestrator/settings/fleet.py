"""The settings of the store, the coordinator and the workers."""

import os
from pathlib import Path
from typing import Literal

from pydantic import Field, NonNegativeInt, PositiveInt, field_validator

from orchestrator.model.base import Model
from orchestrator.model.queue import NewQueue
from orchestrator.settings.addresses import WebAddress, web_address


def default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "skirret"


class FleetSettings(Model):
    redis_url: str | None = Field(None, repr=False)
    """`redis://`, `rediss://`, `unix://` or `sentinel://`. Without it, the embedded store in the data directory."""
    url: str | None = None
    """The API, for the CLI and workers."""
    public_url: WebAddress | None = None
    """The API as tasks and outside services reach it; by default, `url`."""
    data_dir: Path = Field(default_factory=default_data_dir)
    file_store: str | None = None
    """A directory or an `s3://` URL; by default `files` in the data directory."""
    lease_secs: float = Field(60, ge=1)
    concurrency: PositiveInt | None = None
    """A worker's slots; by default, twice its CPUs and at least 4."""
    streak_ms: NonNegativeInt = 100
    """For this long after taking a message, a slot that reports goes straight on to the next ready attempt."""
    ad_hoc: bool = False
    """As under `skirret run`: queues are made on first use, and an undeclared secret is the variable of its name."""
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    queues: list[NewQueue] = Field(default_factory=list)
    """Created if absent, never overwritten."""

    @field_validator("log_format", "log_level", mode="before")
    @classmethod
    def _any_case(cls, word: object) -> object:
        return word.lower() if isinstance(word, str) else word

    @field_validator("url")
    @classmethod
    def _with_scheme(cls, url: str | None) -> str | None:
        """Workers use it as it stands, so it is tidied as the client would."""
        return url and web_address(url if "://" in url else f"http://{url.strip()}").removesuffix("/api/v1")

    @property
    def file_store_url(self) -> str:
        return self.file_store or str(self.data_dir / "files")

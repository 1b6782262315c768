"""Gathers the settings from their three sources."""

from pathlib import Path

from pydantic_settings import BaseSettings, SettingsConfigDict

from orchestrator.settings.access import AccessSettings
from orchestrator.settings.clusters import ClusterSettings
from orchestrator.settings.containers import ContainerSettings
from orchestrator.settings.fleet import FleetSettings
from orchestrator.settings.integrations import IntegrationSettings
from orchestrator.settings.limits import Limits
from orchestrator.settings.stack import StackSettings, store_socket
from orchestrator.settings.tools import ToolSettings


class Settings(
    BaseSettings,
    FleetSettings,
    Limits,
    AccessSettings,
    StackSettings,
    ClusterSettings,
    ContainerSettings,
    IntegrationSettings,
    ToolSettings,
):
    model_config = SettingsConfigDict(env_prefix="SKIRRET_", env_ignore_empty=True)

    @property
    def store_url(self) -> str:
        return self.redis_url or f"unix://{store_socket(self.data_dir)}"


def load_settings(config: Path | None = None, **flags: object) -> Settings:
    """Flags that are None count as not given."""
    return Settings(**{name: value for name, value in flags.items() if value is not None})  # type: ignore[arg-type]

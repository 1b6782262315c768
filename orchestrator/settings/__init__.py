"""Settings: flags, then `SKIRRET_*` variables, then the config file."""

from orchestrator.settings.load import Settings, load_settings

__all__ = ["Settings", "load_settings"]

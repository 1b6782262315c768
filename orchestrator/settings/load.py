"""Gathers the settings from their three sources."""

import os
from pathlib import Path

from pydantic import ConfigDict, ValidationError

from orchestrator.errors import Problem
from orchestrator.formats.forgiving import validate_forgivingly
from orchestrator.model.tool import ToolFile, ToolPackage
from orchestrator.settings.access import AccessSettings
from orchestrator.settings.clusters import ClusterSettings
from orchestrator.settings.containers import ContainerSettings
from orchestrator.settings.fleet import FleetSettings
from orchestrator.settings.integrations import IntegrationSettings
from orchestrator.settings.limits import Limits
from orchestrator.settings.sources import Given, from_environment, from_file, from_flags, invalid_settings
from orchestrator.settings.stack import StackSettings, store_socket
from orchestrator.settings.tools import ToolSettings

DEFAULT_CONFIG = Path("skirret.yaml")


class Settings(
    FleetSettings,
    Limits,
    AccessSettings,
    StackSettings,
    ClusterSettings,
    ContainerSettings,
    IntegrationSettings,
    ToolSettings,
):
    model_config = ConfigDict(extra="forbid", populate_by_name=True, loc_by_alias=False, allow_inf_nan=False)

    @property
    def store_url(self) -> str:
        return self.redis_url or f"unix://{store_socket(self.data_dir)}"


def load_settings(config: Path | None = None, **flags: object) -> Settings:
    """Flags that are None count as not given."""
    file = _config_file(config)
    given = {
        **(from_file(file, Settings.model_fields) if file else {}),
        **from_environment(os.environ, Settings.model_fields),
        **from_flags(flags),
    }
    try:
        settings = validate_forgivingly(Settings, {name: each.value for name, each in given.items()})
    except ValidationError as error:
        raise invalid_settings(_problems(error, given)) from None
    for name, each in given.items():
        setattr(settings, name, _anchored(getattr(settings, name), each.directory))
    if settings.file_store and "://" not in settings.file_store:
        settings.file_store = str(_anchored(Path(settings.file_store), given["file_store"].directory))
    return settings


def _config_file(flag: Path | None) -> Path | None:
    if named := flag or os.environ.get("SKIRRET_CONFIG"):
        return Path(named)
    return DEFAULT_CONFIG if DEFAULT_CONFIG.exists() else None


def _anchored(value: object, directory: Path) -> object:
    """Makes paths absolute, so that they mean the same in every process."""
    if isinstance(value, ToolFile | ToolPackage):
        return value.model_copy(update={name: _anchored(each, directory) for name, each in value})
    if isinstance(value, list):
        return [_anchored(each, directory) for each in value]
    return Path(os.path.abspath(directory / os.path.expanduser(value))) if isinstance(value, Path) else value


def _problems(error: ValidationError, given: dict[str, Given]) -> list[Problem]:
    """Names each problem after the flag, variable or file that the value came from."""
    from orchestrator.formats.problems import describe, join_place

    problems = []
    for finding in error.errors(include_input=False):
        name, *path = finding["loc"] or ["settings"]
        place = given[name].place if isinstance(name, str) and name in given else str(name)
        problems.append(Problem(join_place(place, path), describe(finding, Settings)))
    return problems

"""The settings of tools."""

from pydantic import Field, field_validator

from orchestrator.model.base import Model
from orchestrator.model.credential import Credential


class ToolSettings(Model):
    credentials: list[Credential] = Field(default_factory=list)

    @field_validator("credentials")
    @classmethod
    def _names_differ(cls, credentials: list[Credential]) -> list[Credential]:
        names = [(each.organization, each.name) for each in credentials]
        for organization, name in names:
            if names.count((organization, name)) > 1:
                raise ValueError(f"the organization {organization!r} has two credentials named {name!r}")
        return credentials

"""The settings of tools."""

from typing import Annotated

from pydantic import Discriminator, Field, Tag, field_validator

from orchestrator.model.base import Model
from orchestrator.model.credential import Credential
from orchestrator.model.tool import NewTool, ToolFile, ToolPackage


def _form(entry: object) -> str:
    keys = dict(entry) if isinstance(entry, dict | Model) else {}
    return next((key for key in ("file", "package") if key in keys), "definition")


ToolEntry = Annotated[
    Annotated[NewTool, Tag("definition")]
    | Annotated[ToolFile, Tag("file")]
    | Annotated[ToolPackage, Tag("package")],
    Discriminator(_form),
]


class ToolSettings(Model):
    credentials: list[Credential] = Field(default_factory=list)
    """Keys for object storage, which a location names as `s3://{name}@bucket/`."""
    tools: list[ToolEntry] = Field(default_factory=list)
    """Tools that need no `skirret tool add`: each a definition, `{file}` or `{package, python}`."""

    @field_validator("credentials")
    @classmethod
    def _names_differ(cls, credentials: list[Credential]) -> list[Credential]:
        names = [(each.organization, each.name) for each in credentials]
        for organization, name in names:
            if names.count((organization, name)) > 1:
                raise ValueError(f"the organization {organization!r} has two credentials named {name!r}")
        return credentials

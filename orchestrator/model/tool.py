"""A tool: one immutable version of something that a task can name."""

import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from orchestrator.formats.numbers import as_text
from orchestrator.model.base import JsonObject, Model
from orchestrator.model.fractal import FractalTask

MAX_TOOL_NAME = 200


def _shaped(pattern: str, max_length: int, rule: str) -> AfterValidator:
    def check(text: str) -> str:
        if len(text) > max_length or not re.fullmatch(pattern, text):
            raise ValueError(f"{rule}, and have at most {max_length} characters")
        return text

    return AfterValidator(check)


ToolName = Annotated[
    str,
    _shaped(
        "[A-Za-z0-9_][A-Za-z0-9_.:-]*",
        MAX_TOOL_NAME,
        "must start with a letter or digit, hold only those and _ . : -",
    ),
]
Version = Annotated[
    str,
    _shaped("v?[0-9][A-Za-z0-9_.+!-]*", 100, "must be a version such as 1.2, v3 or 2.0rc1"),
    BeforeValidator(as_text),
]


class NewTool(Model):
    """Any executor, behind a name and a schema."""

    model_config = ConfigDict(extra="forbid")

    name: ToolName
    version: Version
    description: str | None = None
    parameters: JsonObject | None = None
    """A JSON Schema. Without one, any parameters pass."""
    executor: str
    config: JsonObject = Field(default_factory=dict)
    """The executor's config, which may use `${params.x}`."""


class Tool(Model):
    name: ToolName
    version: Version
    kind: Literal["builtin", "declared", "fractal"]
    description: str = ""
    parameters: JsonObject
    executor: str | None = Field(None, exclude_if=lambda value: value is None)
    config: JsonObject | None = Field(None, exclude_if=lambda value: value is None)
    fractal: FractalTask | None = Field(None, exclude_if=lambda value: value is None)

    @property
    def key(self) -> str:
        return tool_key(self.name, self.version)


class ToolSummary(Model):
    name: str
    version: str
    """What a task gets that names no version: the organization's pin, else the highest."""
    kind: str
    description: str
    versions: list[str]
    """Lowest first."""
    pins: dict[str, str]
    """Organizations, each to its version."""


class ToolDetail(Tool):
    versions: list[str]
    pins: dict[str, str]


class Pin(Model):
    model_config = ConfigDict(extra="forbid")

    version: Version


class Registration(Model):
    tools: list[Tool]
    warnings: list[str]


class ToolFile(Model):
    """In the config file: a definition kept in a file of its own."""

    model_config = ConfigDict(extra="forbid")

    file: Path


class ToolPackage(Model):
    """In the config file: every task of an installed Fractal package."""

    model_config = ConfigDict(extra="forbid")

    package: str
    python: Path | None = None


def tool_key(name: str, version: str) -> str:
    return f"{name}@{version}"


def pin_key(organization: str, name: str) -> str:
    return f"{organization}/{name}"

"""A Fractal task package: its manifest, and what is kept of each task."""

from pathlib import PurePosixPath
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from orchestrator.model.base import JsonObject, Model

TaskType = Literal["non_parallel", "parallel", "compound", "converter_non_parallel", "converter_compound"]
UnitKind = Literal["non_parallel", "parallel"]

UNITS: dict[TaskType, tuple[UnitKind, ...]] = {
    "non_parallel": ("non_parallel",),
    "converter_non_parallel": ("non_parallel",),
    "parallel": ("parallel",),
    "compound": ("non_parallel", "parallel"),
    "converter_compound": ("non_parallel", "parallel"),
}
SUPPLIED = ("zarr_dir", "zarr_url", "zarr_urls", "init_args")
"""The arguments that come from the runner, and not from the user."""


def _inside_package(path: str) -> str:
    if not path or path.startswith("/") or ".." in PurePosixPath(path).parts:
        raise ValueError("must be a path inside the package")
    return path


Executable = Annotated[str, AfterValidator(_inside_package)]


class ManifestTask(Model):
    name: str = Field(min_length=1)
    type: TaskType | None = None
    executable_non_parallel: Executable | None = None
    executable_parallel: Executable | None = None
    meta_non_parallel: JsonObject | None = None
    meta_parallel: JsonObject | None = None
    args_schema_non_parallel: JsonObject | None = None
    args_schema_parallel: JsonObject | None = None
    input_types: dict[str, bool] | None = None
    output_types: dict[str, bool] | None = None
    docs_info: str | None = None

    @property
    def task_type(self) -> TaskType:
        """Older manifests leave it to be told from the executables."""
        if self.type:
            return self.type
        if self.executable_parallel:
            return "compound" if self.executable_non_parallel else "parallel"
        return "non_parallel"

    def executable(self, kind: UnitKind) -> str | None:
        return self.executable_parallel if kind == "parallel" else self.executable_non_parallel

    def meta(self, kind: UnitKind) -> JsonObject:
        return (self.meta_parallel if kind == "parallel" else self.meta_non_parallel) or {}

    def args_schema(self, kind: UnitKind) -> JsonObject | None:
        return self.args_schema_parallel if kind == "parallel" else self.args_schema_non_parallel

    @model_validator(mode="after")
    def _has_its_executables(self) -> Self:
        for kind in UNITS[self.task_type]:
            if self.executable(kind) is None:
                raise ValueError(f"a {self.task_type} task needs executable_{kind}")
        return self


class Manifest(Model):
    manifest_version: Literal["2"]
    task_list: list[ManifestTask] = Field(min_length=1)
    args_schema_version: str | None = None


class InstalledPackage(Model):
    """A package where workers and clusters will find it."""

    model_config = ConfigDict(extra="forbid")

    package: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$", max_length=100)
    version: str
    python: str = Field(pattern=r"^/[^\x00]+$")
    """The interpreter that it is installed in."""
    root: str = Field(pattern=r"^/[^\x00]+$")
    """The directory that holds its manifest."""
    manifest: JsonObject


class FractalUnit(Model):
    executable: str
    meta: JsonObject


class FractalTask(Model):
    type: TaskType
    python: str
    units: dict[UnitKind, FractalUnit]
    input_types: dict[str, bool]
    output_types: dict[str, bool]

    @property
    def converts(self) -> bool:
        """It makes images from other data, and is given none."""
        return self.type.startswith("converter")

    @property
    def fans_out(self) -> bool:
        return "parallel" in self.units

    @property
    def is_compound(self) -> bool:
        return len(self.units) == 2

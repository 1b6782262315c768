"""The image list that Fractal tasks pass along, and what their units answer with."""

import posixpath
from typing import Annotated

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    field_validator,
)

from orchestrator.model.base import Json, JsonObject, Model


def normal_url(url: str) -> str:
    url = url.strip()
    if url.startswith("s3://"):
        return url.rstrip("/")
    if not url.startswith("/"):
        raise ValueError("must be an absolute path or an s3:// URL")
    return posixpath.normpath(url)


ZarrUrl = Annotated[str, AfterValidator(normal_url)]
Types = dict[str, StrictBool]


class Image(Model):
    zarr_url: ZarrUrl
    origin: ZarrUrl | None = None
    attributes: JsonObject = Field(default_factory=dict)
    """In an update, null removes one."""
    types: Types = Field(default_factory=dict)

    @field_validator("attributes")
    @classmethod
    def _holds_scalars(cls, attributes: JsonObject) -> JsonObject:
        for name, value in attributes.items():
            if isinstance(value, dict | list):
                raise ValueError(f"{name!r} must be text, a number or a boolean")
        return attributes


def _from_url(image: Json) -> Json:
    return {"zarr_url": image} if isinstance(image, str) else image


GivenImage = Annotated[Image, BeforeValidator(_from_url)]


class Changes(Model):
    """What one task did to the list it was given, so that the lists of parallel branches can be joined."""

    step: int
    """Higher than that of every change that the task could see."""
    edited: list[Image] = Field(default_factory=list)
    """Each with only the attributes and types that changed."""
    removed: list[str] = Field(default_factory=list)
    restored: list[Image] = Field(default_factory=list)
    """New images that an earlier task had removed."""
    type_filters: Types = Field(default_factory=dict)


class Dataset(Model):
    """A Fractal task's output."""

    zarr_dir: ZarrUrl
    images: list[Image]
    type_filters: Types
    """The `output_types` so far, which choose the images of the tasks to come."""
    changes: list[Changes] = Field(default_factory=list)
    """Of this task and those before it, oldest first."""


class UnitOutput(Model):
    model_config = ConfigDict(extra="forbid")

    image_list_updates: list[Image] = Field(default_factory=list)
    image_list_removals: list[ZarrUrl] = Field(default_factory=list)


class ParallelItem(Model):
    model_config = ConfigDict(extra="forbid")

    zarr_url: ZarrUrl
    init_args: JsonObject = Field(default_factory=dict)


class InitOutput(Model):
    model_config = ConfigDict(extra="forbid")

    parallelization_list: list[ParallelItem] = Field(default_factory=list)

"""A tool whose schema has every construct of Fractal's, as pydantic writes them."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field


class Otsu(BaseModel):
    """Finds the threshold by itself."""

    method: Literal["otsu"] = "otsu"
    bins: int = 256


class Fixed(BaseModel):
    """Takes the threshold as given."""

    method: Literal["fixed"] = "fixed"
    level: float


class Channel(BaseModel):
    label: str = Field(description="As the microscope names it.")
    weight: float = 1.0


class Region(BaseModel):
    corner: tuple[int, int]
    inside: "Region | None" = None


class Segment(BaseModel):
    model_config = ConfigDict(extra="forbid")

    output_name: str = Field(description="The name of the <b>new</b> label image.")
    level: int = Field(2, ge=0, le=5, description="The pyramid level to work at.")
    model: Literal["nuclei", "cytoplasm"] = "nuclei"
    overwrite: bool = True
    diameter: float | None = Field(30.0, description="In pixels. Leave it empty to have it estimated.")
    seed: int | None = None
    channels: list[Channel]
    threshold: Annotated[Otsu | Fixed, Field(discriminator="method")] = Otsu()
    region: Region | None = Field(None, title="Region", description="Only this part of each image.")
    offsets: dict[str, int] = {}


SEGMENT = {
    "name": "cells:segment",
    "version": "1.0",
    "description": "Finds the cells in each image.",
    "parameters": Segment.model_json_schema(),
    "executor": "noop",
}

"""What a Fractal task's config says of the images that it starts from."""

from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationError

from orchestrator.errors import Problem
from orchestrator.formats.problems import problems_of
from orchestrator.model.base import Json, JsonObject, Model
from orchestrator.model.images import Dataset, GivenImage, Image, Types, ZarrUrl

START_KEYS = ("zarr_dir", "images", "images_from", "type_filters", "attribute_filters")
NO_ZARR_DIR = "give a zarr_dir that every worker or cluster node can reach"

OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class Start(Model):
    zarr_dir: ZarrUrl | None = None
    images: list[GivenImage] | None = None
    images_from: Annotated[list[Dataset], OneOrMore] | None = None
    type_filters: Types = Field(default_factory=dict)
    attribute_filters: dict[str, Annotated[list[Json], OneOrMore]] = Field(default_factory=dict)


def needs_zarr_dir(images: list[Image], on_cluster: bool) -> bool:
    """Whether neither the images' folder nor the job's working directory can stand in for it."""
    return any(not image.zarr_url.startswith("/") for image in images) if images else on_cluster


def read_start(config: JsonObject) -> tuple[Start, list[Problem]]:
    given = {key: config[key] for key in START_KEYS if config.get(key) is not None}
    try:
        start = Start.model_validate(given)
    except ValidationError as error:
        return Start(), problems_of(error)
    first: dict[str, int] = {}
    return start, [
        Problem(f"images[{index}]", f"is the same image as images[{first[image.zarr_url]}]")
        for index, image in enumerate(start.images or [])
        if first.setdefault(image.zarr_url, index) != index
    ]

"""The image list that a Fractal task starts from, and the images that it is given."""

import json
import posixpath

from orchestrator.errors import InvalidInput, Problem
from orchestrator.model.base import Json, Model
from orchestrator.model.executors.tool import ToolConfig
from orchestrator.model.fractal import FractalTask
from orchestrator.model.images import Dataset, Image
from orchestrator.tools.fractal.start import NO_ZARR_DIR, needs_zarr_dir, read_start
from workers.executors.interface import Attempt
from workers.tools.fractal import image_list
from workers.tools.parameters import refuse_any


class Inputs(Model):
    dataset: Dataset
    zarr_urls: list[str]


def gather_inputs(attempt: Attempt, task: FractalTask, config: ToolConfig) -> Inputs:
    start, problems = read_start(dict(config))
    refuse_any(problems)
    sources = start.images_from
    if sources is None and start.images is None:
        outputs = map(attempt.output_of, attempt.task.depends_on)
        sources = [Dataset.model_validate(each) for each in outputs if _is_dataset(each)]
    if sources:
        dataset = image_list.join(sources)
        dataset.zarr_dir = start.zarr_dir or dataset.zarr_dir
    else:
        images = start.images or []
        zarr_dir = start.zarr_dir or _default_zarr_dir(attempt, config, images)
        dataset = Dataset(zarr_dir=zarr_dir, images=images, type_filters={})
    if task.converts:
        return Inputs(dataset=dataset, zarr_urls=[])
    types = {**dataset.type_filters, **task.input_types, **start.type_filters}
    chosen = image_list.select(dataset.images, types, start.attribute_filters)
    if not dataset.images:
        raise InvalidInput("no_images", "The image list is empty: give images, or depend on a Fractal task.")
    if not chosen:
        attributes = f" and the attributes {json.dumps(start.attribute_filters)}" * bool(
            start.attribute_filters
        )
        message = f"None of the list's images ({len(dataset.images):,}) has the types {json.dumps(types)}"
        raise InvalidInput("no_images", f"{message}{attributes}.")
    return Inputs(dataset=dataset, zarr_urls=chosen)


def _is_dataset(output: Json) -> bool:
    return isinstance(output, dict) and output.keys() == Dataset.model_fields.keys()


def _default_zarr_dir(attempt: Attempt, config: ToolConfig, images: list[Image]) -> str:
    if needs_zarr_dir(images, on_cluster=bool(config.backend)):
        refuse_any([Problem("zarr_dir", NO_ZARR_DIR)])
    if images:
        shared = posixpath.commonpath([posixpath.dirname(image.zarr_url) for image in images])
        # The images of a plate lie within it, and a plate that is derived from it goes beside it.
        plate, inside, _ = f"{shared}/".partition(".zarr/")
        return posixpath.dirname(plate) if inside else shared
    return str(attempt.artifacts())

from fractal_task_tools.task_wrapper import run_fractal_task
from plate_tasks.notes import note
from pydantic import BaseModel, validate_call


class Well(BaseModel):
    """What the first unit found."""

    well: str


class Pyramid(BaseModel):
    """The levels to write."""

    levels: int = 3
    factor: int = 2


@validate_call
def convert_well(*, zarr_url: str, init_args: Well, pyramid: Pyramid | None = None):
    """Writes one well's image."""
    note(zarr_url, "convert", well=init_args.well, pyramid=pyramid and pyramid.model_dump())
    return {"image_list_updates": [{"zarr_url": zarr_url, "attributes": {"well": init_args.well}}]}


if __name__ == "__main__":
    run_fractal_task(task_function=convert_well)

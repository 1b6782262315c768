from typing import Literal

from fractal_task_tools.task_wrapper import run_fractal_task
from plate_tasks.notes import note
from pydantic import validate_call


@validate_call
def project_image(*, zarr_url: str, init_args: dict[str, str], method: Literal["max", "mean"] = "max"):
    """Derives a new image from another."""
    note(zarr_url, "project", method=method)
    return {"image_list_updates": [{"zarr_url": zarr_url, "origin": init_args["origin"]}]}


if __name__ == "__main__":
    run_fractal_task(task_function=project_image)

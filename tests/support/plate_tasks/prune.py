from fractal_task_tools.task_wrapper import run_fractal_task
from plate_tasks.notes import note
from pydantic import validate_call


@validate_call
def prune(*, zarr_urls: list[str], zarr_dir: str, containing: str):
    """Takes images off the list."""
    note(zarr_dir, "prune", given=zarr_urls)
    return {"image_list_removals": [url for url in zarr_urls if containing in url.rpartition("/")[2]]}


if __name__ == "__main__":
    run_fractal_task(task_function=prune)

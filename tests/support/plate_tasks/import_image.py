from fractal_task_tools.task_wrapper import run_fractal_task
from plate_tasks.notes import note
from pydantic import validate_call


@validate_call
def import_image(*, zarr_dir: str, name: str):
    """Adds one image."""
    note(f"{zarr_dir}/{name}", "import")
    return {"image_list_updates": [{"zarr_url": f"{zarr_dir}/{name}", "attributes": {"imported": True}}]}


if __name__ == "__main__":
    run_fractal_task(task_function=import_image)

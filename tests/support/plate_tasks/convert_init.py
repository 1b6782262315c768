from fractal_task_tools.task_wrapper import run_fractal_task
from pydantic import validate_call


@validate_call
def convert_init(*, zarr_dir: str, wells: list[str], plate: str = "plate.zarr"):
    """Plans an image for each well."""
    items = [{"zarr_url": f"{zarr_dir}/{plate}/{well}", "init_args": {"well": well}} for well in wells]
    return {"parallelization_list": items}


if __name__ == "__main__":
    run_fractal_task(task_function=convert_init)

from fractal_task_tools.task_wrapper import run_fractal_task
from pydantic import validate_call


@validate_call
def project_init(*, zarr_urls: list[str], zarr_dir: str, suffix: str = "_flat"):
    """Plans a projection of each image."""
    items = [{"zarr_url": url + suffix, "init_args": {"origin": url}} for url in zarr_urls]
    return {"parallelization_list": items}


if __name__ == "__main__":
    run_fractal_task(task_function=project_init)

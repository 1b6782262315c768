import os
import sys

from fractal_task_tools.task_wrapper import run_fractal_task
from plate_tasks.notes import note
from pydantic import validate_call


@validate_call
def correct(*, zarr_url: str, gain: float = 1.5, label: str = "none"):
    """Changes an image in place, and returns nothing."""
    if os.path.exists(f"{zarr_url}/broken"):
        raise ValueError("the image is unreadable")
    print(f"correcting {os.path.basename(zarr_url)}")
    job = {name: os.environ.get(f"SLURM_{name}") for name in ("CPUS_PER_TASK", "MEM_PER_NODE")}
    note(zarr_url, "correct", gain=gain, label=label, prefix=sys.prefix, job=job)


if __name__ == "__main__":
    run_fractal_task(task_function=correct)

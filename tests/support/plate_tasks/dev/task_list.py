from fractal_task_tools.task_models import (
    CompoundTask,
    ConverterCompoundTask,
    ConverterNonParallelTask,
    NonParallelTask,
    ParallelTask,
)

AUTHORS = "Skirret"
TASK_LIST = [
    ConverterNonParallelTask(name="Import Image", executable="import_image.py"),
    ConverterCompoundTask(
        name="Convert Plate (3D)",
        executable_init="convert_init.py",
        executable="convert_well.py",
        meta_init={"cpus_per_task": 1, "mem": 100},
        meta={"cpus_per_task": 2, "mem": 200},
        output_types={"is_3D": True},
    ),
    ParallelTask(
        name="Correct",
        executable="correct.py",
        meta={"cpus_per_task": 3, "mem": "300M"},
        input_types={"corrected": False},
        output_types={"corrected": True},
    ),
    CompoundTask(
        name="Project",
        executable_init="project_init.py",
        executable="project_image.py",
        input_types={"is_3D": True},
        output_types={"is_3D": False},
    ),
    NonParallelTask(name="Prune", executable="prune.py"),
]

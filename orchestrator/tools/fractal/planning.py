"""Plans a Fractal task, and splits one that fans out."""

import re
from collections.abc import Iterator

from orchestrator.errors import Problem
from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import Part, Planner
from orchestrator.model.flow import Plan
from orchestrator.model.fractal import SUPPLIED, FractalTask
from orchestrator.tools.fractal.cluster import job_config, job_params, resources_in
from orchestrator.tools.fractal.parts import DONE, INIT, PartOf
from orchestrator.tools.fractal.start import NO_ZARR_DIR, START_KEYS, needs_zarr_dir, read_start
from orchestrator.tools.inner import plan_inner, resources_of, unusable_resources
from orchestrator.tools.lookup import ToolLookup


def split_task(config: JsonObject, planner: Planner) -> list[Part] | None:
    if PartOf.read(config):
        return None
    tool = ToolLookup(planner.catalog).choose(config["tool"], config.get("version"), planner.organization)
    if isinstance(tool, Problem) or not tool.fractal or not tool.fractal.fans_out:
        return None
    config = {**config, "version": tool.version}
    shown: JsonObject = {key: config[key] for key in ("tool", "version", "parameters") if key in config}
    return [
        Part(INIT, "tool", {**config, "part": {"role": "init"}}, spawn_output=[DONE]),
        Part("", "tool", {**shown, "part": {"role": "collect"}}, after=[f"{INIT}/{DONE}"]),
    ]


def plan_fractal(task: FractalTask, config: JsonObject, part: PartOf | None, planner: Planner) -> Plan:
    if part and part.role == "collect":
        return Plan(route="tool")
    if task.fans_out and not part:
        planner.refuse("tool", f"a {task.type} task adds tasks of its own, so it cannot run inside another")
    backend = config.get("backend") or planner.origin.backend
    for problem in _start_problems(task, config, planner, on_cluster=bool(backend)):
        planner.refuse(problem.place, problem.message)
    if not backend:
        if config.get("resources"):
            planner.warn("resources", "these apply only with a backend")
        return Plan(route="tool")
    config["backend"] = backend
    wants_gpu = any(unit.meta.get("needs_gpu") and not unit.meta.get("gres") for unit in task.units.values())
    if wants_gpu and not {"gres", "partition"} & resources_of(config, planner).keys():
        planner.warn(
            "resources", f"{config['tool']} needs a GPU; ask for one with resources.gres or .partition"
        )
    # Each is planned, so that what the later units ask for is refused now if it must be.
    plans = {kind: _plan_job(config, unit.meta, planner) for kind, unit in task.units.items()}
    return plans.get("non_parallel", Plan(route="tool"))


def plan_unit(config: JsonObject, part: PartOf, planner: Planner) -> Plan:
    plan = _plan_job(config, part.meta, planner) if config.get("backend") else Plan(route="tool")
    return plan.model_copy(update={"definitions": {**plan.definitions, "tool": part.definition}})


def explained(problem: Problem) -> str:
    """Its message, unless it is about an argument that Skirret supplies."""
    name = re.sub(r"^parameters\.((non_)?parallel\.)?", "", problem.place)
    if name in SUPPLIED:
        return (
            "Skirret supplies this; give zarr_dir or images beside the job's `tasks`, or in the task's config"
        )
    return problem.message


def _plan_job(config: JsonObject, meta: JsonObject, planner: Planner) -> Plan:
    own = resources_of(config, planner)
    packaged = {key: value for key, value in resources_in(meta).items() if key not in own}
    for key, message in unusable_resources(packaged).items():
        planner.refuse(f"resources.{key}", f"set this, since the package's own value is unusable: {message}")
        packaged.pop(key, None)
    job = job_config(config["backend"], packaged | own)
    return plan_inner("hpc", job, job_params("python", "task.py", {}), planner)


def _start_problems(
    task: FractalTask, config: JsonObject, planner: Planner, *, on_cluster: bool
) -> Iterator[Problem]:
    start, problems = read_start(
        {k: config.get(k) for k in START_KEYS if not planner.has_reference(config.get(k))}
    )
    yield from problems
    if config.get("images") is not None and config.get("images_from") is not None:
        yield Problem("images_from", "give images or images_from, not both")
    elif start.images == [] and not task.converts:
        yield Problem("images", f"{config['tool']} needs images; give some, or run a converter before it")
    elif (
        start.images is not None
        and config.get("zarr_dir") is None
        and needs_zarr_dir(start.images, on_cluster)
    ):
        yield Problem("zarr_dir", NO_ZARR_DIR)
    for name, wanted in start.type_filters.items():
        if task.input_types.get(name, wanted) != wanted:
            yield Problem(f"type_filters.{name}", "contradicts the task's input_types")

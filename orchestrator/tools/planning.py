"""Decides at submission which version a task gets, and where it runs."""

from orchestrator.errors import Problem
from orchestrator.formats.spelling import did_you_mean
from orchestrator.model.base import JsonObject
from orchestrator.model.credential import credential_key
from orchestrator.model.executors.base import Planner
from orchestrator.model.flow import Plan
from orchestrator.model.tool import Tool
from orchestrator.tools.fractal.parts import PartOf
from orchestrator.tools.fractal.planning import explained, plan_fractal, plan_unit
from orchestrator.tools.fractal.start import START_KEYS
from orchestrator.tools.inner import parameters_used, plan_inner, resources_of, unusable_parameters
from orchestrator.tools.location import credential_named, storage_problems
from orchestrator.tools.lookup import ToolLookup
from orchestrator.tools.parameters import check_parameters


def plan_tool(config: JsonObject, planner: Planner) -> Plan:
    part = PartOf.read(config)
    if part and part.role == "unit" and part.definition:
        return plan_unit(config, part, planner)
    tool = _choose(config, planner)
    if tool is None:
        return Plan(route="tool")
    if config.get("part") is not None and not (
        part and part.role != "unit" and tool.fractal and tool.fractal.fans_out
    ):
        planner.refuse("part", "only Skirret sets this")
        return Plan(route="tool")
    config["version"] = tool.version
    # The task that was split answers for its parameters, so that each mistake is told once.
    answers = part is None or part.role == "collect"
    parameters, problems = check_parameters(tool.parameters, config.get("parameters"), planner.has_reference)
    if tool.kind == "builtin" and not problems and isinstance(parameters, dict):
        problems = storage_problems(tool.name, parameters, planner.has_reference)
    for problem in problems if answers else ():
        planner.refuse(problem.place, explained(problem) if tool.fractal else problem.message)
    config["parameters"] = parameters
    if tool.fractal:
        plan = plan_fractal(tool.fractal, config, part, planner)
    else:
        _warn_of_unused(tool, config, planner)
        if problems:
            return Plan(route="tool")
        plan = _plan_declared(tool, config, planner) if tool.executor else _plan_storage(config, planner)
    definitions = {**plan.definitions, "tool": planner.keep(tool.model_dump(mode="json"))}
    labels = {"tool": tool.name, "version": tool.version, "parameters": parameters} if answers else {}
    return plan.model_copy(update={"definitions": definitions, "labels": labels, "instant": False})


def _choose(config: JsonObject, planner: Planner) -> Tool | None:
    moving = [key for key in ("tool", "version", "backend") if planner.has_reference(config.get(key))]
    for key in moving:
        planner.refuse(key, "this is fixed at submission, so it cannot hold a reference")
    if moving:
        return None
    tool = ToolLookup(planner.catalog).choose(config["tool"], config.get("version"), planner.organization)
    if isinstance(tool, Problem):
        _report_missing(tool.place, tool.message, planner)
        return None
    return tool


def _report_missing(place: str, message: str, planner: Planner) -> None:
    if planner.catalog.complete:
        planner.refuse(place, message)
    else:
        planner.warn(place, f"unless a server has it, {message}")


def _warn_of_unused(tool: Tool, config: JsonObject, planner: Planner) -> None:
    for key in START_KEYS if tool.executor == "hpc" else (*START_KEYS, "backend", "resources"):
        if config.get(key) is not None:
            planner.warn(key, f"{tool.name} has no use for {key}, which is ignored")


def _plan_declared(tool: Tool, config: JsonObject, planner: Planner) -> Plan:
    assert tool.executor and tool.config is not None
    inner, parameters = tool.config, config["parameters"]
    if tool.executor == "hpc":
        backend = {"backend": config["backend"]} if config.get("backend") else {}
        inner = {**backend, **inner, **resources_of(config, planner)}
        if backend and inner["backend"] != config["backend"]:
            planner.warn("backend", f"{tool.name} always runs on {inner['backend']!r}, so this is ignored")
    if isinstance(parameters, dict):
        missing = sorted({name for _, name in parameters_used(inner, "")} - parameters.keys())
        for name in missing:
            planner.refuse(f"parameters.{name}", "this is required: the tool uses it, and it has no default")
        for problem in () if missing else unusable_parameters(tool.executor, inner, parameters):
            planner.refuse(problem.place, problem.message)
    return plan_inner(tool.executor, inner, parameters, planner)


def _plan_storage(config: JsonObject, planner: Planner) -> Plan:
    """Keeps the organization's own credentials with the flow; a worker is never shown another's."""
    prefix = credential_key(planner.organization, "")
    names = [
        key.removeprefix(prefix) for key in planner.catalog.names("credential") if key.startswith(prefix)
    ]
    parameters = config["parameters"]
    location = parameters["location"] if isinstance(parameters, dict) else parameters
    if name := credential_named(location.strip()):
        if name not in names:
            message = f"the organization {planner.organization!r} has no credential {name!r}"
            _report_missing("parameters.location", message + did_you_mean(name, names), planner)
        names = [name]
    elif not planner.has_reference(location):
        names = []
    kept = {each: planner.catalog.get("credential", prefix + each) for each in names}
    return Plan(route="tool", definitions={"credentials": planner.keep(kept)})

"""The executor that does a tool's work."""

import copy
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from orchestrator.errors import InvalidInput, Problem
from orchestrator.expressions.references import has_reference
from orchestrator.expressions.resolve import resolve_config, resolve_data
from orchestrator.expressions.scope import Scope
from orchestrator.formats.problems import join_place
from orchestrator.formats.spelling import did_you_mean
from orchestrator.model.base import Json, JsonObject, Model
from orchestrator.model.executors.base import Planner
from orchestrator.model.flow import Plan

INNER = "tool_executor"
RESOURCES = ("cpus", "memory", "time_limit", "partition", "gres", "account", "environment")

_PARAMETER = re.compile(r"(?<!\$)\$\{params\.([^.\[}]+)")


class Inner(Model):
    """Kept with the flow, as the definition of kind `INNER`."""

    executor: str
    config: JsonObject


def plan_inner(executor: str, config: JsonObject, params: Json, planner: Planner) -> Plan:
    config = copy.deepcopy(config)
    plan = planner.plan(executor, config, "", params=params)
    key = planner.keep(Inner(executor=executor, config=config).model_dump())
    return plan.model_copy(update={"definitions": {**plan.definitions, INNER: key}})


def parameters_used(value: Json, place: str) -> Iterator[tuple[str, str]]:
    """The names in a config's `${params.name}`, each after its place."""
    for where, text in texts_with_places(value, place):
        yield from ((where, name) for name in dict.fromkeys(_PARAMETER.findall(text)))


def texts_with_places(value: Json, place: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield place, value
    elif isinstance(value, dict | list):
        for step, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from texts_with_places(member, join_place(place, [step]))


def resources_of(config: JsonObject, planner: Planner) -> JsonObject:
    """What a task asks of the cluster in place of its tool's own figures."""
    resources = config.get("resources") or {}
    if not isinstance(resources, dict):
        planner.refuse("resources", "must be an object")
        return {}
    for key in [each for each in resources if each not in RESOURCES]:
        hint = did_you_mean(key, RESOURCES) or f"; there are {', '.join(RESOURCES)}"
        planner.refuse(f"resources.{key}", f"unknown key{hint}")
    resources = {key: value for key, value in resources.items() if key in RESOURCES}
    known = {key: value for key, value in resources.items() if not planner.has_reference(value)}
    for key, message in unusable_resources(known).items():
        planner.refuse(f"resources.{key}", message)
        resources.pop(key, None)
    return resources


def unusable_resources(resources: JsonObject) -> dict[str, str]:
    """Those that a cluster job cannot ask for, each with the reason."""
    problems = _rehearse("hpc", {"command": "true", **resources}, None)
    return {each.place.removeprefix("config."): each.message for each in problems}


def unusable_parameters(executor: str, config: JsonObject, parameters: JsonObject) -> Iterator[Problem]:
    """Those that fit the schema, but not the field of the config that they go into."""
    if has_reference([config, parameters]):
        return
    used = list(parameters_used(config, "config"))
    for problem in _rehearse(executor, config, parameters):
        names = [name for place, name in used if place == problem.place]
        if names:
            place = f"parameters.{names[0]}" if len(names) == 1 else "parameters"
            yield Problem(place, f"in the tool's {problem}")


def _rehearse(executor: str, config: JsonObject, parameters: Json) -> Sequence[Problem]:
    """Resolves a config as a worker will, where it needs no output and no secret."""
    scope = Scope({}, lambda name: None)
    try:
        resolve_config(executor, config, replace(scope, params=resolve_data(parameters, scope)))
    except InvalidInput as error:
        return error.details
    return []

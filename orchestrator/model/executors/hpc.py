"""`hpc`: a command that runs as a job on a cluster."""

import re
from collections.abc import Mapping
from typing import ClassVar

from pydantic import Field, field_validator

from orchestrator.formats.spelling import did_you_mean
from orchestrator.model.backend import CLOUD_TYPES, VARIABLE_NAME, Backend, Environment
from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import ExecutorConfig, Planner, ShellCommand, Text
from orchestrator.model.flow import Gate, Plan
from orchestrator.model.resources import megabytes, seconds
from orchestrator.model.routes import Route
from orchestrator.model.workflow import GENERATOR_ID

LOCAL = "local"
RUN_VARIABLES = tuple(
    f"SCRIPTHUT_{name}" for name in ("WORKFLOW", "RUN_ID", "CREATED_AT", "GIT_REPO", "GIT_BRANCH", "GIT_SHA")
)
_BARE_NUMBERS = {"memory": ("megabytes", "4G"), "time_limit": ("minutes", "1:30:00")}
_PATHS = ("working_dir", "output_file", "error_file", "generates_source")
_LOOKS_EXPANDED = re.compile(r"\$\{\w+\}|\$[A-Za-z_]\w*|%[AajuxN]")
# ScriptHut reads these for features that have no bearing on how a job runs.
_HARMLESS_KEYS = ("clone_dir", "dataset_dir")


class HpcConfig(ExecutorConfig):
    route: ClassVar[Route] = "hpc"
    hints: ClassVar[Mapping[str, str]] = {"env": "env_vars", "cwd": "working_dir", "mem": "memory"}

    command: ShellCommand
    """Bash, on one line or many."""
    backend: str | None = None
    """By default the flow's, or the only one configured."""
    working_dir: str | None = None
    """By default the home directory, or a git workflow's checkout; a relative path starts there."""
    partition: str = Field("normal", min_length=1)
    cpus: int = Field(1, ge=1, le=65533)
    memory: Text = "4G"
    time_limit: Text = "1:00:00"
    gres: str | None = None
    """Generic resources, such as `gpu:2`."""
    account: str | None = None
    """By default the backend's."""
    output_file: str | None = None
    """Where stdout goes; by default a file in the backend's `log_dir`."""
    error_file: str | None = None
    environment: str | None = None
    """The name of a configured environment."""
    env_vars: dict[str, Text] = Field(default_factory=dict)
    generates_source: str | None = None
    """A file of further tasks that the command writes."""

    @field_validator("command")
    @classmethod
    def _is_a_command(cls, command: ShellCommand) -> ShellCommand:
        if not command.strip():
            raise ValueError("must not be empty")
        _refuse_nul(command.source())
        return command

    @field_validator("partition", "gres", "account", *_PATHS)
    @classmethod
    def _fits_in_a_script(cls, text: str | None) -> str | None:
        _refuse_nul(text or "")
        return text

    @field_validator("memory")
    @classmethod
    def _is_memory(cls, memory: str) -> str:
        megabytes(memory)
        return memory

    @field_validator("time_limit")
    @classmethod
    def _is_a_time(cls, time_limit: str) -> str:
        seconds(time_limit)
        return time_limit

    @field_validator("env_vars")
    @classmethod
    def _are_variables(cls, variables: dict[str, str]) -> dict[str, str]:
        for name, value in variables.items():
            if not re.fullmatch(VARIABLE_NAME, name):
                raise ValueError(f"{name!r} is not a variable's name: use letters, digits and _")
            _refuse_nul(value)
        return variables

    @classmethod
    def plan(cls, config: JsonObject, planner: Planner) -> Plan:
        plan = Plan(route="hpc", waits=True, own_retries=True)
        _warn_of_surprises(config, planner)
        if environment := _find_environment(config, planner):
            plan.definitions["environment"] = planner.keep(environment.model_dump(mode="json"))
        if backend := _find_backend(config, planner):
            config["backend"] = backend.name
            plan.definitions["backend"] = planner.keep(backend.model_dump(mode="json"))
            plan.resumable = backend.type != "local"
            if not (planner.origin.workflow and planner.task_id == GENERATOR_ID):
                plan.gate = Gate(name=f"backend:{backend.name}", limit=backend.max_concurrent)
            _check_against(backend, config, planner)
        return plan


def _refuse_nul(text: str) -> None:
    if "\0" in text:
        raise ValueError("a job script cannot hold a NUL character")


def _find_backend(config: JsonObject, planner: Planner) -> Backend | None:
    name = config.get("backend") or planner.origin.backend
    if not name:
        names = planner.catalog.names("backend")
        if len(names) > 1:
            planner.refuse("backend", f"there are several backends; name one of {', '.join(sorted(names))}")
            return None
        name = names[0] if names else LOCAL
    if definition := planner.catalog.get("backend", name):
        return Backend.model_validate(definition)
    if name == LOCAL:
        return Backend(name=LOCAL, type="local")
    _report_unknown("backend", name, planner.catalog.names("backend"), planner)
    return None


def _find_environment(config: JsonObject, planner: Planner) -> Environment | None:
    if not (name := config.get("environment")):
        return None
    if not (definition := planner.catalog.get("environment", name)):
        _report_unknown("environment", name, planner.catalog.names("environment"), planner)
        return None
    environment = Environment.model_validate(definition)
    for variable, value in environment.variables.items():
        if re.search(r"\$[{A-Za-z_]", value):
            advice = "to expand it, export the variable in extra_init"
            planner.warn("environment", f"the $ in {variable} of {name!r} is kept as written; {advice}")
    return environment


def _report_unknown(kind: str, name: str, known: list[str], planner: Planner) -> None:
    if planner.has_reference(name):
        planner.refuse(kind, f"the {kind} is chosen at submission, so it cannot hold a reference")
    elif planner.catalog.complete:
        choices = f"; there are {', '.join(sorted(known))}" if known else "; none is configured"
        planner.refuse(kind, f"unknown {kind} {name!r}{did_you_mean(name, known) or choices}")
    else:
        planner.warn(kind, f"the {kind} {name!r} is not configured here; the server must have it")


def _warn_of_surprises(config: JsonObject, planner: Planner) -> None:
    for field, (unit, example) in _BARE_NUMBERS.items():
        value = str(config.get(field, "")).strip()
        if re.fullmatch(r"[\d.]+", value) and value.strip("0."):
            message = f"a bare number is read as Slurm reads it: {value} {unit}; to be clear, write it like"
            planner.warn(field, f"{message} {example}")
    for field in _PATHS:
        path = str(config.get(field) or "")
        if not planner.has_reference(path) and (pattern := _LOOKS_EXPANDED.search(path)):
            planner.warn(field, f"{pattern[0]} is kept as written; in a path, only a leading ~ is expanded")
    if isinstance(variables := config.get("env_vars"), dict):
        for name in variables.keys() & set(RUN_VARIABLES):
            planner.warn(f"env_vars.{name}", "Skirret sets this variable, and the value given is ignored")


def _check_against(backend: Backend, config: JsonObject, planner: Planner) -> None:
    if backend.type in CLOUD_TYPES:
        planner.refuse("backend", f"{backend.name!r} is of type {backend.type}, which Skirret cannot run on")
    elif ignored := [key for key in backend.ignored if key not in _HARMLESS_KEYS]:
        planner.warn("backend", f"these settings of {backend.name!r} have no effect: {', '.join(ignored)}")
    wanted, default = config.get("partition"), backend.default_partition
    if (
        wanted
        and wanted not in (default, *backend.partition_map)
        and backend.partition_for(wanted) == default
    ):
        message = f"{wanted!r} is not in the partition_map of {backend.name!r}, so {default!r} is used"
        planner.warn("partition", message)

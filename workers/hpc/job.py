"""One attempt's job, with every default filled in."""

import hashlib
import os
import re
from dataclasses import dataclass

from orchestrator.model.backend import Backend, Environment
from orchestrator.model.executors.hpc import RUN_VARIABLES, HpcConfig
from orchestrator.model.resources import megabytes, seconds
from orchestrator.model.times import rfc3339
from orchestrator.model.workflow import GENERATOR_ID, WorkflowRun
from workers.executors.interface import Attempt
from workers.hpc.generator import generator_command
from workers.hpc.handle import Site
from workers.hpc.quoting import under


@dataclass(frozen=True, slots=True)
class Resources:
    partition: str
    cpus: int
    megabytes: int
    seconds: int
    gres: str | None
    account: str | None


@dataclass(frozen=True, slots=True)
class Job:
    """Paths are absolute, or start with `~`."""

    name: str
    site: Site
    command: str
    init: str
    variables: dict[str, str]
    fixed_variables: dict[str, str]
    """Those that neither the environment nor the task can override."""
    directory: str
    stdout: str
    stderr: str
    source: str | None
    """The file of tasks that it generates."""
    resources: Resources
    generates: WorkflowRun | None
    """The workflow whose generator this is."""


def describe(attempt: Attempt, config: HpcConfig) -> Job:
    backend = Backend.model_validate(attempt.definition("backend"))
    environment = Environment.model_validate(attempt.definition("environment") or {"name": "none"})
    facts = attempt.flow.origin.workflow
    run = WorkflowRun.model_validate(facts) if facts else None
    generates = run if attempt.task.id == GENERATOR_ID else None

    start = os.getcwd() if backend.type == "local" else "~"
    fixed = {
        "SCRIPTHUT_WORKFLOW": run.name if run else attempt.flow.name or attempt.flow.id,
        "SCRIPTHUT_RUN_ID": attempt.flow.id,
        "SCRIPTHUT_CREATED_AT": rfc3339(attempt.flow.created_at),
    }
    base = start
    if run and run.git:
        fixed |= {"SCRIPTHUT_GIT_REPO": run.git.repo, "SCRIPTHUT_GIT_BRANCH": run.git.branch}
        if not generates:
            fixed["SCRIPTHUT_GIT_SHA"] = attempt.output_of(GENERATOR_ID)["commit"]
            base = under(start, run.git.checkout_of(fixed["SCRIPTHUT_GIT_SHA"]))
    directory = under(base, config.working_dir)
    label = _label(attempt.task.id)
    logs = f"{under(start, backend.log_dir).rstrip('/')}/scripthut_{attempt.flow.id}_{label}"
    variables = {**environment.variables, **config.env_vars}
    return Job(
        name=f"skirret-{label[:32]}-{attempt.key}",
        site=Site(backend=backend, login_node=generates is not None),
        command=generator_command(attempt, generates) if generates else config.command.source(),
        init=environment.extra_init,
        variables={name: value for name, value in variables.items() if name not in RUN_VARIABLES},
        fixed_variables=fixed | attempt.variables(),
        directory=directory,
        stdout=under(directory, config.output_file or f"{logs}.out"),
        stderr=under(directory, config.error_file or f"{logs}.err"),
        source=under(directory, config.generates_source) if config.generates_source else None,
        resources=Resources(
            partition=backend.partition_for(config.partition),
            cpus=config.cpus,
            megabytes=megabytes(config.memory),
            seconds=seconds(config.time_limit),
            gres=config.gres or None,
            account=config.account or backend.account,
        ),
        generates=generates,
    )


def jobs_folder(backend: Backend) -> str:
    """Holds a private folder for each job, under the job's name."""
    return f"{under('~', backend.log_dir).rstrip('/')}/.jobs"


def _label(task_id: str) -> str:
    """The id as part of a file's name. Ids that differ keep different labels."""
    label = re.sub(r"[^A-Za-z0-9._-]", "_", task_id)[:100]
    digest = hashlib.sha256(task_id.encode(errors="surrogatepass")).hexdigest()[:8]
    return label if label == task_id else f"{label}-{digest}"

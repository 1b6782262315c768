"""Where cluster jobs run, and the named environments that they run in."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from orchestrator.formats.numbers import as_text
from orchestrator.model.base import Json, Model
from orchestrator.model.declared import Declared, Line, Name
from orchestrator.model.queue import MAX_COUNT

VARIABLE_NAME = r"^[A-Za-z_][A-Za-z0-9_]*$"
# ScriptHut's cloud types load, so that its file does. A flow that uses one is refused.
CLOUD_TYPES = ("ecs", "batch", "ec2")


def _as_written(value: Json) -> Json:
    return str(value).lower() if isinstance(value, bool) else as_text(value)


VariableName = Annotated[str, Field(pattern=VARIABLE_NAME)]
VariableValue = Annotated[str, Field(pattern=r"^[^\x00]*$"), BeforeValidator(_as_written)]


class SshSettings(Model):
    """How a worker logs in. What is left out comes from its `~/.ssh/config`. Paths are on the worker."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    host: str = Field(pattern=r"^[\w.:@%\[\]][\w.:@%\[\]-]*$")
    port: int | None = Field(None, ge=1, le=65535)
    user: Name | None = None
    key_path: Line | None = None
    cert_path: Line | None = None
    known_hosts: Line | None = None


class Backend(Declared):
    name: Name
    type: Literal["slurm", "pbs", "ssh", "local", "ecs", "batch", "ec2"] = "slurm"
    ssh: SshSettings | None = None
    """Without it, the scheduler's commands run on the worker's host."""
    account: Name | None = None
    queue: Name | None = None
    """On PBS, the queue of every job, whatever its `partition`."""
    default_partition: Name | None = None
    """Used for every partition that `partition_map` does not list."""
    partition_map: dict[str, Name] = Field(default_factory=dict)
    max_concurrent: int = Field(100, ge=1, le=MAX_COUNT)
    log_dir: Line = "~/.cache/skirret/logs"
    """Login and compute nodes must share it."""
    poll_interval: float = Field(30, ge=0.1, le=3600)
    """The longest time between two polls, in seconds."""
    exit_file_wait_secs: float = Field(90, ge=0, le=86400)
    """How long a shared file system may take to show that a job has ended."""
    login_shell: bool | None = None
    """Whether jobs read the user's profile. By default they do, except on `local`."""

    @model_validator(mode="after")
    def _type_fits_ssh(self) -> Self:
        misplaced = [key for key in self.ignored if key in SshSettings.model_fields]
        if misplaced and self.type not in CLOUD_TYPES:
            # Set aside, they would send jobs from another host or account than was meant.
            raise ValueError(f"put {', '.join(misplaced)} under `ssh`")
        if self.type == "ssh" and self.ssh is None:
            raise ValueError("a backend of type ssh needs `ssh`, with at least a host")
        if self.type == "local" and self.ssh is not None:
            raise ValueError("a backend of type local takes no `ssh`; for a plain host, use type ssh")
        return self

    @property
    def reads_profile(self) -> bool:
        return self.type != "local" if self.login_shell is None else self.login_shell

    def partition_for(self, wanted: str) -> str:
        if self.type == "pbs" and self.queue:
            return self.queue
        return self.partition_map.get(wanted) or self.default_partition or wanted


class Environment(Declared):
    name: Name
    variables: dict[VariableName, VariableValue] = Field(default_factory=dict)
    extra_init: str = Field("", pattern=r"^[^\x00]*$")
    """Bash that runs before the task's command, such as `module load julia`."""

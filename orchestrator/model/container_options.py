"""What the configs of the executors `container` and `agent` share."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field

from orchestrator.model.executors.base import ExecutorConfig, Text


def _check_image(name: str) -> str:
    # A name that an earlier task printed ends in a newline.
    name = name.strip()
    if not name or not name.isascii() or not name.isprintable() or " " in name:
        raise ValueError("an image's name looks like python:3.13-slim or registry.example.com/team/tool:2")
    return name


def _check_variables(variables: dict[str, str]) -> dict[str, str]:
    for name, value in variables.items():
        if not name or "=" in name or "\0" in name:
            raise ValueError(f"{name!r} cannot name a variable")
        if "\0" in value:
            raise ValueError(f"the value of {name} holds a NUL character")
    return variables


ImageName = Annotated[Text, AfterValidator(_check_image)]


class ContainerOptions(ExecutorConfig):
    hints: ClassVar[Mapping[str, str]] = {
        "environment": "env",
        "env_vars": "env",
        "network_mode": "network",
        "mem_limit": "memory_mb",
        "timeout": "timeout_secs",
    }
    forbidden: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(
            ("privileged", "cap_add", "devices", "security_opt", "pid_mode", "ipc_mode"),
            "a flow cannot give a container more privileges",
        ),
        **dict.fromkeys(
            ("volume", "volumes", "volumes_from", "mount", "mounts", "binds"),
            "a flow cannot mount the host's files; pass files through $TASKED_ARTIFACT_URL",
        ),
    }

    env: Annotated[dict[str, Text], AfterValidator(_check_variables)] = Field(default_factory=dict)
    """Variables for the container."""
    timeout_secs: float | None = Field(None, gt=0, allow_inf_nan=False)
    """Replaces the task's timeout, and counts from when the image is there."""
    network: Text | None = None
    """One of the worker's `SKIRRET_CONTAINER_NETWORKS`; by default the first."""
    memory_mb: int | None = Field(None, ge=6, lt=2**40)
    """The most memory, in MiB, with no swap on top."""
    cpus: float | None = Field(None, ge=0.01, le=65_536)
    """The most CPU time, in cores."""
    pids_limit: int | None = Field(None, gt=0, le=2**22)
    """The most processes and threads at once."""

"""What to run in a container, and how it ended."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Protocol

from orchestrator.model.container_options import ContainerOptions

FILES_DIR = "/.skirret"
JOB_DIR = "/job"
# Linux's cap on one argument or one NAME=value, less its closing NUL.
MAX_WORD_BYTES = 128 * 1024 - 1


def encoded(text: str) -> bytes:
    return text.encode(errors="replace")


def fits_one_word(text: str) -> bool:
    return "\0" not in text and len(encoded(text)) <= MAX_WORD_BYTES


class Output(Protocol):
    def write(self, stream: Literal["stdout", "stderr"], data: bytes) -> None: ...


@dataclass(frozen=True, slots=True)
class Launch:
    image: str
    options: ContainerOptions
    env: Mapping[str, str]
    command: Sequence[str] | None = None
    entrypoint: Sequence[str] | None = None
    working_dir: str | None = None
    files: Mapping[str, bytes] = field(default_factory=dict)
    """Put under `FILES_DIR` before the start."""
    job_dir: Path | None = None
    """Copied to `JOB_DIR` before the start, and back after the end."""
    relayed: Sequence[str] = ()
    """Variables of `env` whose URL may name the worker's loopback."""


@dataclass(frozen=True, slots=True)
class Exit:
    code: int
    error: str | None = None
    """A cause that the code alone does not tell."""

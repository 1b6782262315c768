"""The tasks that a Fractal task is split into when it fans out.

T/init           chooses the images, runs a compound task's first unit, and generates the rest
T/init/unit-N    one for each image, or each item of the parallelization list
T/init/done      waits for those
T                applies what they returned to the image list
"""

import re
from typing import Literal, Self

from pydantic import Field, ValidationError

from orchestrator.model.base import JsonObject, Model
from orchestrator.model.flow import Task

INIT = "init"
DONE = "done"

_PART = re.compile(rf"(.+)/{INIT}(?:/unit-[0-9]+|/{DONE})?")


class PartOf(Model):
    """The `part` of such a task's config. References in it are never resolved."""

    role: Literal["init", "unit", "collect"]
    definition: str = ""
    """A unit's tool, by its key among the flow's definitions: the catalog may have changed since."""
    meta: JsonObject = Field(default_factory=dict)
    arguments: JsonObject = Field(default_factory=dict)
    """What Skirret supplies to a unit."""

    @classmethod
    def read(cls, config: JsonObject) -> Self | None:
        try:
            return cls.model_validate(config["part"]) if "part" in config else None
        except ValidationError:
            return None


def unit_name(number: int) -> str:
    return f"unit-{number}"


def start_of(task: Task) -> str:
    """The id from which to run a task again: for one that was split, that of its first part."""
    part = PartOf.read(task.config) if task.executor == "tool" else None
    return f"{task.id}/{INIT}" if part and part.role == "collect" else task.id


def owner_of(task_id: str) -> str | None:
    """The task that this one is a part of, if its id is a part's."""
    found = _PART.fullmatch(task_id)
    return found[1] if found else None

"""An API key and its permissions."""

from pydantic import ConfigDict, Field, field_validator

from orchestrator.model.base import Model
from orchestrator.model.queue import DEFAULT_ORGANIZATION, Organization
from orchestrator.model.times import Time

ACTIONS = (
    "skirret:Read", "skirret:Submit", "skirret:Control", "skirret:Ack", "skirret:Monitor",
    "vtk:CreateJob", "vtk:ListJobs", "vtk:GetJob", "vtk:ListTasks", "vtk:GetTask", "vtk:GetTaskLog",
)  # fmt: skip


def matches(pattern: str, text: str) -> bool:
    """`*` stands for any run of characters, `/` included. Nothing else is special."""
    if "*" not in pattern:
        return pattern == text
    first, *middle, last = pattern.split("*")
    position, end = len(first), len(text) - len(last)
    if position > end or not text.startswith(first) or not text.endswith(last):
        return False
    for part in middle:
        found = text.find(part, position, end)
        if found < 0:
            return False
        position = found + len(part)
    return True


class Permission(Model):
    model_config = ConfigDict(extra="forbid")

    action: str = Field(max_length=100, examples=["skirret:Submit"])
    resource: str = Field(min_length=1, max_length=1000, examples=["queues/*"])

    @field_validator("action")
    @classmethod
    def _names_an_action(cls, action: str) -> str:
        if not any(matches(action, known) for known in ACTIONS):
            raise ValueError(f"{action!r} matches none of the actions: {', '.join(ACTIONS)}")
        return action

    def allows(self, action: str, resource: str) -> bool:
        return matches(self.action, action) and matches(self.resource, resource)


class NewKey(Model):
    model_config = ConfigDict(extra="forbid")

    name: str = Field(min_length=1, max_length=200)
    organization: Organization = DEFAULT_ORGANIZATION
    permissions: list[Permission] = Field(default_factory=list, max_length=1000)


class Key(Model):
    id: str
    name: str
    organization: str
    permissions: list[Permission]
    created_at: Time


class IssuedKey(Key):
    key: str = Field(repr=False)
    """The secret. It is shown this once."""

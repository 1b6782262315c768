"""A compiled flow: checked, with wildcards expanded. Every input format ends up as one of these."""

from pydantic import Field

from orchestrator.model.backoff import Backoff
from orchestrator.model.base import Json, JsonObject, Model
from orchestrator.model.routes import Route


class Gate(Model):
    """A fleet-wide limit that a task holds from its claim until its attempt ends, waiting included."""

    name: str
    limit: int


class Plan(Model):
    """What the coordinator must know of a task's executor, decided at submission."""

    route: Route
    waits: bool = False
    """It waits for something outside, so the queue's default timeout does not apply."""
    own_retries: bool = False
    """The queue's default retries do not apply."""
    resumable: bool = False
    """Starting the same attempt again is safe, so a lost lease spends no retry."""
    instant: bool = False
    """It has nothing to do, and may succeed without reaching a worker."""
    gate: Gate | None = None
    definitions: dict[str, str] = Field(default_factory=dict)
    """The definitions it uses, by kind, as keys of `Flow.definitions`."""
    labels: JsonObject = Field(default_factory=dict)
    """Shown beside the task's own fields: a tool's `tool`, `version` and `parameters`."""


class Task(Model):
    id: str
    name: str | None = None
    executor: str
    config: JsonObject = Field(default_factory=dict)
    input: Json = None
    depends_on: list[str] = Field(default_factory=list)
    """Whole ids, each once: of tasks, or of outputs that a generator has declared."""
    timeout_secs: int | None = None
    retries: int | None = None
    backoff: Backoff | None = None
    condition: str | None = None
    spawn_output: list[str] = Field(default_factory=list)
    """Short ids; `promised_ids` gives the whole ones."""
    pool: str | None = None
    plan: Plan
    reads: dict[str, str] = Field(default_factory=dict)
    """The tasks that its references and condition name: the id as written, to the whole id."""
    generated_by: str | None = None
    depth: int = 0
    """How many generators lie above it."""

    def promised_ids(self) -> list[str]:
        return [f"{self.id}/{name}" for name in self.spawn_output]


class Webhooks(Model):
    on_complete: str | None = None
    on_failure: str | None = None


class Flow(Model):
    tasks: list[Task]
    name: str | None = None
    fail_fast: bool = False
    max_concurrent: int | None = None
    webhooks: Webhooks | None = None
    definitions: dict[str, JsonObject] = Field(default_factory=dict)
    """Backends, environments, integrations and tools as they were at submission, by digest."""
    secrets: list[str] = Field(default_factory=list)
    """The names of the secrets that its tasks mention."""
    warnings: list[str] = Field(default_factory=list)


class Origin(Model):
    """How a flow came to be. Its generated tasks are compiled against the same facts."""

    submitter: str | None = None
    """The id of the key that submitted it; none for the admin key."""
    backend: str | None = None
    workflow: JsonObject | None = None
    schedule_id: str | None = None
    parent_flow_id: str | None = None
    parent_task_id: str | None = None
    depth: int = 0
    """How many triggers lie above it."""

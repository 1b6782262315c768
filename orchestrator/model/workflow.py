"""A workflow: a command that prints a task list, and the flow that runs it."""

from pydantic import ConfigDict, Field

from orchestrator.model.base import JsonObject, Model
from orchestrator.model.declared import Declared, Line, Name
from orchestrator.model.flow import Origin
from orchestrator.model.queue import MAX_COUNT

GENERATOR_ID = "_generate"


class GitSource(Model):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    repo: Line
    branch: Name = "main"
    """A branch, a tag or a whole commit hash."""
    deploy_key: Line | None = None
    """A private key on the worker. It is on the backend only while git runs."""
    clone_dir: Line = "~/scripthut-repos"
    """Each commit is checked out in a folder of this one, named by its hash."""
    postclone: str | None = None
    """Bash that runs once in each new checkout."""

    def checkout_of(self, commit: str) -> str:
        return f"{self.clone_dir.rstrip('/')}/{commit}"


class Workflow(Declared):
    name: Name
    backend: Name | None = None
    command: Line
    max_concurrent: int | None = Field(None, ge=1, le=MAX_COUNT)
    description: str = ""
    git: GitSource | None = None


class WorkflowRun(Workflow):
    """What `Origin.workflow` holds."""

    dry_run: bool = False
    """The generator's tasks become its output, and none is added to the flow."""

    def document(self) -> JsonObject:
        """A flow of one task. The command stays in the origin, where `${...}` is only the shell's."""
        generator = {
            "id": GENERATOR_ID,
            "name": "Generate the tasks",
            "executor": "hpc",
            "config": {"command": "# the workflow's command"},
        }
        name = f"{self.name} (dry run)" if self.dry_run else self.name
        return {"name": name, "max_concurrent": self.max_concurrent, "tasks": [generator]}

    def origin(self, submitter: str | None = None) -> Origin:
        return Origin(submitter=submitter, backend=self.backend, workflow=self.model_dump(mode="json"))

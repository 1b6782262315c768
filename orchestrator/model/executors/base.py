"""The base of every executor's config, and what it may ask while a flow is compiled."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Protocol

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from orchestrator.model.base import Json, JsonObject, Model
from orchestrator.model.catalog import Catalog
from orchestrator.model.flow import Origin, Plan
from orchestrator.model.routes import Route


@dataclass(frozen=True)
class Use:
    """Marks how a field's text is used, which decides how a value is put into it."""

    kind: str


class Script(str):
    """Shell source whose references were turned into variables.

    The text names variables that `prelude()` assigns, so the shell never parses a value.
    `source()` is both together: a script to run from a file, since it may pass the size of one argument.
    """

    variables: Mapping[str, str] = {}

    def prelude(self) -> str:
        quoted = {name: value.replace("'", "'\\''") for name, value in self.variables.items()}
        return "".join(f"{name}='{value}'; " for name, value in quoted.items())

    def source(self) -> str:
        return self.prelude() + self

    @classmethod
    def __get_pydantic_core_schema__(cls, source: type, handler: GetCoreSchemaHandler) -> CoreSchema:
        def keep_variables(value: object, check: core_schema.ValidatorFunctionWrapHandler) -> Script:
            text = check(value)
            return value if isinstance(value, cls) else cls(text)

        return core_schema.no_info_wrap_validator_function(keep_variables, core_schema.str_schema())


ShellCommand = Annotated[Script, Use("shell")]
# In `["sh", "-c", TEXT]`, TEXT resolves to a `Script`; every other word has no variables.
Argv = Annotated[list[Script], Use("argv")]
Url = Annotated[str, Use("url")]
Headers = Annotated[dict[str, str], Use("headers")]
# Text in which a number keeps its spelling: a version, a variable's value.
Text = Annotated[str, Use("text")]
# Kept in the store once resolved, so it may not hold a secret.
Stored = Annotated[str, Use("stored")]
# Users' own data: references resolve, and nothing is coerced or spell-checked.
Data = Annotated[Json, Use("data")]
# Left as written, for the executor to resolve: an inner executor's config, a child flow.
Deferred = Annotated[Json, Use("deferred")]


class Planner(Protocol):
    """The compiler, as one task's config sees it. Places are relative to that config."""

    @property
    def catalog(self) -> Catalog: ...

    @property
    def origin(self) -> Origin: ...

    @property
    def organization(self) -> str: ...

    @property
    def executor(self) -> str:
        """The executor's name as written; for an integration, its own name."""

    @property
    def task_id(self) -> str:
        """The task's id as written, which is how a reference in the same document names it."""

    @property
    def timeout_secs(self) -> int | None:
        """The task's own, else its queue's, if that is known."""

    def refuse(self, place: str, message: str) -> None: ...

    def warn(self, place: str, message: str) -> None: ...

    def has_reference(self, value: Json) -> bool: ...

    def keep(self, definition: JsonObject) -> str:
        """Stores a definition with the flow, and returns its key for `Plan.definitions`."""

    def plan(self, executor: str, config: JsonObject, place: str, *, params: Json = None) -> Plan:
        """Checks and plans an inner executor. With `params`, its config may use `${params.x}`.

        `config` is changed in place to what should be stored.
        """

    def will_resolve(self, value: Json, place: str) -> None:
        """Counts the references in a `Deferred` value that the executor passes to `Attempt.resolve`."""

    def child_flow(self, document: Json, place: str) -> Json:
        """Checks a flow that the task will submit, and returns it as it should be stored."""


@dataclass(frozen=True, slots=True)
class Part:
    """One of the tasks that a written task expands into. It shares that task's other fields."""

    name: str
    """Its id is `{task id}/{name}`. One part has no name: it keeps the id, so dependents wait for it."""
    executor: str
    config: JsonObject
    after: Sequence[str] = ()
    """Names of other parts, or `{part}/{output}`. With none, it has the written task's dependencies."""
    spawn_output: Sequence[str] = ()


class ExecutorConfig(Model):
    route: ClassVar[Route]
    hints: ClassVar[Mapping[str, str]] = {}
    """Keys that other formats or executors use, to what this config calls them."""
    forbidden: ClassVar[Mapping[str, str]] = {}
    """Keys that are refused rather than ignored, each with the reason."""

    @classmethod
    def expand(cls, config: JsonObject, planner: Planner) -> Sequence[Part] | None:
        """Replaces the task by several. Called as `plan` is, just before it; parts are not expanded again."""
        return None

    @classmethod
    def plan(cls, config: JsonObject, planner: Planner) -> Plan:
        """Called once `config` fits this model, but for fields that hold references.

        It may change `config`: what it leaves is what is stored.
        """
        return _plain_plan(cls.route)


@functools.cache
def _plain_plan(route: Route) -> Plan:
    """Many tasks share it, so it is changed only by copying."""
    return Plan(route=route)

"""What an executor is, and all that it may use. It never touches Redis or Celery."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, Literal, Protocol, TypeVar

from orchestrator.model.base import Json, JsonObject
from orchestrator.model.executors.base import ExecutorConfig
from orchestrator.model.flow import Task
from orchestrator.model.outcomes import Outcome, Result
from orchestrator.model.queue import SecretSource
from orchestrator.model.views import FlowView
from orchestrator.settings import Settings

ConfigT = TypeVar("ConfigT", bound=ExecutorConfig)
StreamName = Literal["stdout", "stderr", "system"]


class Stopped(BaseException):
    """Raised inside `Attempt.interruptible()` on cancel, timeout or a lost lease. Clean up, and let it pass."""

    def __init__(self, cause: Literal["cancelled", "timeout", "lease", "shutdown"]) -> None:
        super().__init__(cause)
        self.cause = cause


class Capture(Protocol):
    """Takes a program's output as it comes: masks secrets, feeds the log, and keeps each stream's start."""

    def write(self, stream: Literal["stdout", "stderr"], data: bytes) -> None: ...

    def result(self, exit_code: int, *, error: str | None = None) -> Result:
        """Ends the capture, with `stdout`, `stderr` and `exit_code` as the output.

        A non-zero code, or an `error`, makes a retryable failure.
        """


@dataclass(frozen=True, slots=True)
class Watch:
    """A job outside Skirret. All watches of one group are polled together, by one worker at a time."""

    executor: str
    group: str
    context: JsonObject
    """What the poller needs for the whole group, such as a backend's definition."""
    handle: JsonObject


@dataclass(slots=True)
class WatchedJob:
    """One watch during a poll. The poller changes it in place; the changes are stored in one step."""

    handle: JsonObject
    abandoned: bool
    """Its task was cancelled or timed out: stop the job, then set `finished`."""
    status: Literal["submitted", "running"] = "submitted"
    finished: bool = False
    """Wakes the task, whose executor is resumed; forgets an abandoned watch."""
    output: Json = None
    """If set, shown as the task's output while it waits."""
    log: list[tuple[StreamName, bytes]] = field(default_factory=list)
    """Whole lines only, so that no secret is split between two polls."""


@dataclass(frozen=True, slots=True)
class Host:
    """The worker, as housekeeping and pollers see it."""

    settings: Settings
    installation: str
    """The same for all parts that share one store."""


class Attempt(Protocol):
    """One attempt at one task, while it holds a worker's slot."""

    @property
    def host(self) -> Host: ...

    @property
    def flow(self) -> FlowView: ...

    @property
    def task(self) -> Task: ...

    @property
    def number(self) -> int:
        """From 1. It keeps rising when a finished flow is retried."""

    @property
    def key(self) -> str:
        """Letters and digits that name this attempt everywhere; the same when it is started again."""

    @property
    def lease(self) -> str:
        """This claim's token. `Executor.tidy` is told which are still held."""

    @property
    def repeated(self) -> bool:
        """Whether a worker that was lost had already started this resumable attempt."""

    @property
    def input(self) -> Json:
        """The task's `input`, resolved."""

    @property
    def handle(self) -> JsonObject | None:
        """The handle of this attempt's watch, as the poller last left it."""

    text_limit: int
    """If not 0, a spawn wants up to this many bytes in `Succeeded.text`. A `Capture` sees to it."""

    def seconds_left(self) -> float | None:
        """Until the task's timeout, if it has one."""

    def set_timeout(self, seconds: float) -> None:
        """Replaces the task's timeout, counted from now, while this attempt holds its slot."""

    def interruptible(self) -> AbstractContextManager[None]:
        """Within this, blocking calls end with `Stopped` when the attempt must end."""

    def log(self, message: str, stream: StreamName = "system") -> None: ...

    def capture(self, *, log: bool = True) -> Capture: ...

    def conceal(self, value: str) -> None:
        """Masks one more secret, such as a fetched token, in all that this attempt reports."""

    def mask(self, text: str) -> str:
        """Replaces every known secret with `***`."""

    def secret(self, source: SecretSource) -> str:
        """Reads and conceals a secret that is not one of the queue's. Raises `InvalidInput` if it is absent."""

    def definition(self, kind: str) -> JsonObject | None:
        """A definition that the task's plan kept."""

    def variables(self) -> dict[str, str]:
        """What every task gets: `SKIRRET_FLOW_ID`, `SKIRRET_TASK_ID`, `SKIRRET_ATTEMPT`, `TASKED_ARTIFACT_URL`."""

    def artifacts(self) -> Path:
        """The flow's artifact directory, up to date. Changes are stored when the attempt ends."""

    def ack_url(self) -> str:
        """Where an outside service may ack this attempt with no key. From this call on, an early ack counts."""

    def run_process(
        self,
        argv: Sequence[str],
        capture: Capture,
        *,
        env: Mapping[str, str] | None = None,
        cwd: Path | None = None,
    ) -> int:
        """Runs a program in its own process group, which ends with it, and returns its exit code.

        It gets the worker's environment less all credentials, `variables()`, `TASKED_ARTIFACTS` and `env`.
        Death by a signal is a negative code.
        """

    def scratch(self) -> Path:
        """A private directory that is removed when the attempt leaves its slot."""

    def watch(self, watch: Watch) -> None:
        """Records a job durably. Call it before starting the job, and again when the handle changes."""

    def submit(self, queue_id: str, document: Json, inherited: Mapping[str, Json]) -> FlowView:
        """Submits this task's child flow, once: a later attempt gets the same one, retried if it failed."""

    def output_of(self, task_id: str) -> Json:
        """The output of a task of this flow, by its whole id."""

    def resolve(self, value: Json) -> Json:
        """Resolves the references in a `Deferred` value, as plain data."""

    def start(self, executor: str, config: JsonObject, *, params: Json = None) -> Outcome:
        """Resolves an inner executor's config and starts it."""

    def resume(
        self, executor: str, config: JsonObject, result: Result | None, *, params: Json = None
    ) -> Outcome:
        """Resolves an inner executor's config and resumes it."""


class Executor(ABC, Generic[ConfigT]):
    """One instance lives as long as its worker slot, so it may keep connections.

    A `SkirretError` that it raises fails the task without retry, unless it is `Unavailable` or `StorageFull`.
    """

    @abstractmethod
    def start(self, attempt: Attempt, config: ConfigT) -> Outcome: ...

    def resume(self, attempt: Attempt, config: ConfigT, result: Result | None) -> Outcome:
        """Goes on after `Waiting(resume=True)`, with the wait's result; after a watch, with none."""
        assert result is not None
        return result

    def poll(self, host: Host, context: JsonObject, jobs: Sequence[WatchedJob], quiet_polls: int) -> float:
        """Looks at a group's jobs, and returns the seconds until the next look.

        `quiet_polls` counts the polls since a job was added or changed its status.
        """
        raise NotImplementedError

    def tidy(self, host: Host, held: "LeaseCheck") -> None:
        """Removes what lost attempts left on this host. Runs when a worker starts or loses a slot, and each minute."""


class LeaseCheck(Protocol):
    def __call__(self, lease: str, /) -> bool:
        """Whether a live process still holds the lease."""

"""How an attempt ends, or pauses."""

from dataclasses import dataclass

from orchestrator.model.base import Json
from orchestrator.model.views import WaitReason


@dataclass(frozen=True, slots=True)
class NewTasks:
    """A document of tasks, in any format, to add to the flow with its generator's success."""

    document: bytes
    source: str
    """What to call the document in an error, such as `the output`."""
    prefixed: bool = True
    """Whether ids become `{generator}/{id}`."""
    backend: str | None = None


@dataclass(frozen=True, slots=True)
class Succeeded:
    output: Json = None
    text: bytes | None = None
    """The whole text that a wrapping spawn reads as tasks. See `Attempt.text_limit`."""
    new_tasks: NewTasks | None = None
    skipped: bool = False


@dataclass(frozen=True, slots=True)
class Failed:
    error: str
    retryable: bool
    output: Json = None
    retry_after: float = 0
    """The next attempt waits at least this many seconds."""
    cut_short: bool = False
    """The executor did not get to return, so a job that it started may still be out there."""


@dataclass(frozen=True, slots=True)
class Waiting:
    """The attempt goes on without a worker slot, until what `reason` names settles it.

    timer          succeeds with `output` after `seconds`
    ack, approval  the ack route; an approval's `code` must match
    flow           the end of the flow `child`
    job            the poller of the watch that the attempt set
    """

    reason: WaitReason
    output: Json = None
    seconds: float = 0
    code: str | None = None
    child: str | None = None
    resume: bool = False
    """Hand the result to the executor's `resume`, instead of ending the attempt with it."""


Result = Succeeded | Failed
Outcome = Succeeded | Failed | Waiting

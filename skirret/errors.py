"""What the client raises."""

from collections.abc import Sequence
from typing import NamedTuple


class Problem(NamedTuple):
    """One mistake and where it is, such as `tasks[2].config.url`."""

    place: str
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class SkirretError(Exception):
    """The root of the client's errors."""


class Unreachable(SkirretError):
    """No Skirret server answered."""


class WaitTimeout(SkirretError, TimeoutError):
    """The flow had not ended in the time allowed. It is still running."""


class ApiError(SkirretError):
    """The server refused. `code` is its `error` field, such as `invalid_graph`."""

    def __init__(
        self,
        status: int,
        code: str,
        message: str,
        details: Sequence[Problem] = (),
        retry_after: float | None = None,
    ) -> None:
        # With every argument in `args`, the error can cross a process boundary.
        super().__init__(status, code, message, details, retry_after)
        self.status = status
        self.code = code
        self.message = message
        self.details = list(details)
        self.retry_after = retry_after

    def __str__(self) -> str:
        return self.message


class InvalidInput(ApiError):
    """400, 413: the request can never succeed as written. `details` lists every problem."""


class Forbidden(ApiError):
    """401, 403: the key is missing or wrong, or does not allow this."""


class NotFound(ApiError):
    """404: there is no such thing, or it belongs to another organization."""


class Conflict(ApiError):
    """409: the request does not fit the present state."""


class QueueFull(ApiError):
    """429: the queue has as many unfinished flows as it allows. Try again in `retry_after` seconds."""


class Unavailable(ApiError):
    """502 to 504, 507: the server, or its store, cannot serve now. The same request may succeed later."""

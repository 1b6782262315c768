"""Every refusal that Skirret reports to a caller. `code` is the API's `error` field."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Problem:
    """One mistake and where it is, such as `tasks[2].config.url` or `line 4, column 9`."""

    place: str
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class SkirretError(Exception):
    def __init__(self, code: str, message: str, details: Sequence[Problem] = ()) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.details = list(details)


class InvalidInput(SkirretError):
    """The request can never succeed as written."""


class TooLarge(InvalidInput):
    """The input is past a size limit."""


class Forbidden(SkirretError):
    """The caller may not do this."""


class NotFound(SkirretError):
    def __init__(self, kind: str, name: str) -> None:
        super().__init__(f"{kind}_not_found", f"There is no {kind} {name!r}.")


class Conflict(SkirretError):
    """The request does not fit the present state."""


class QueueFull(SkirretError):
    """The queue has as many unfinished flows as it allows."""


class Unavailable(SkirretError):
    """Redis or the file store cannot be reached; the same request may succeed later."""


class StorageFull(SkirretError):
    """Redis or the file store has no room."""

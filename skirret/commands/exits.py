"""Exit statuses, and errors as a user sees them."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from enum import IntEnum

from orchestrator import errors as server
from skirret import errors as client
from skirret.terminal.output import say


class Exit(IntEnum):
    SUCCEEDED = 0
    FAILED = 1
    BAD_INPUT = 2
    NO_SERVER = 3
    INTERRUPTED = 130


@contextlib.contextmanager
def reporting_errors() -> Iterator[None]:
    """Turns an error that is not a bug into a message and an exit status."""
    try:
        yield
    except (client.ApiError, server.SkirretError) as error:
        _report(error.message, error.details)
        if isinstance(error, client.ApiError) and error.status == 401:
            say("Set SKIRRET_API_KEY, or give the server's data directory with --data-dir.", err=True)
        sys.exit(_status(error))
    except client.SkirretError as error:
        _report(str(error))
        sys.exit(Exit.NO_SERVER if isinstance(error, client.Unreachable) else Exit.FAILED)
    except OSError as error:
        _report(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
        sys.exit(Exit.BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(Exit.INTERRUPTED)


def _status(error: client.ApiError | server.SkirretError) -> Exit:
    away = isinstance(error, server.Unavailable | server.StorageFull)
    return Exit.NO_SERVER if away or getattr(error, "status", 0) >= 500 else Exit.BAD_INPUT


def _report(message: str, details: Sequence[client.Problem | server.Problem] = ()) -> None:
    if len(details) > 1 and message.startswith(str(details[0])):
        message = f"{len(details)} problems:"
    say(f"error: {message}", err=True)
    for problem in details:
        if str(problem) not in message and (len(details) > 1 or problem.message not in message):
            say(f"  {problem}", err=True)

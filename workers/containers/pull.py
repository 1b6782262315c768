"""Pulls an image with the host's registry logins, and tells the task's log how it goes."""

import re
import time
from collections.abc import Callable

from docker import auth
from docker.errors import APIError, DockerException
from docker.utils import parse_repository_tag

from orchestrator.errors import InvalidInput, SkirretError, Unavailable
from orchestrator.model.base import JsonObject
from workers.containers.engine import Engine

_REPEAT_SECS = 2
_REFUSED = re.compile(
    r"manifest unknown|name unknown|not found|does not exist|no such image|denied|unauthorized|is blocked"
    r"|authentication required|no basic auth|invalid username|invalid reference|no matching manifest"
    r"|no image found",
    re.IGNORECASE,
)


class Progress:
    """Logs each change of a layer's status, and a running count only now and then."""

    def __init__(self, log: Callable[[str], None], clock: Callable[[], float] = time.monotonic) -> None:
        self._log = log
        self._clock = clock
        self._last: dict[str, tuple[str, float]] = {}

    def note(self, event: JsonObject) -> None:
        layer, status = event.get("id", ""), event.get("status") or event.get("stream", "").strip()
        last_status, last_time = self._last.get(layer, ("", 0))
        if not status or (status == last_status and self._clock() - last_time < _REPEAT_SECS):
            return
        self._last[layer] = status, self._clock()
        line = f"{layer}: {status}" if layer else status
        detail = event.get("progressDetail") or {}
        if detail.get("total", 0) > 0:
            line += f" {detail.get('current', 0) / 1e6:.1f} of {detail['total'] / 1e6:.1f} MB"
        self._log(line)


def pull(engine: Engine, image: str, log: Callable[[str], None]) -> None:
    log(f"Pulling {image}")
    progress = Progress(log)
    try:
        for event in engine.api.pull(image, stream=True, decode=True, auth_config=_login(image, log)):
            if cause := event.get("error") or (event.get("errorDetail") or {}).get("message"):
                raise _failure(image, cause)
            progress.note(event)
    except APIError as error:
        raise _failure(image, str(error.explanation or error)) from error
    except DockerException as error:
        raise InvalidInput("no_such_image", f"The image {image} cannot be pulled: {error}") from error
    log(f"Pulled {image}")


def _login(image: str, log: Callable[[str], None]) -> JsonObject:
    """Read at each pull, so that a login made since the worker started counts too."""
    registry, _ = auth.resolve_repository_name(parse_repository_tag(image)[0])
    try:
        return dict(auth.load_config().resolve_authconfig(registry) or {})
    except DockerException as error:
        # Docker Desktop's config names a helper that a service's PATH often lacks, and most images need none.
        log(f"Pulling with no login: {error}")
        return {}


def _failure(image: str, cause: str) -> SkirretError:
    if _REFUSED.search(cause):
        return InvalidInput(
            "no_such_image",
            f"There is no image {image}, or the worker's host is not logged in for it: {cause}",
        )
    return Unavailable("pull_failed", f"The image {image} could not be pulled: {cause}")

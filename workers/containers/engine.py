"""Docker or Podman, through the docker SDK, with the SDK's errors turned into ours."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from http.client import HTTPException
from typing import Any

import docker
from docker.errors import APIError, DockerException, NotFound
from docker.utils import kwargs_from_env
from requests import Response
from urllib3.exceptions import HTTPError

from orchestrator.errors import InvalidInput, SkirretError, StorageFull, Unavailable
from orchestrator.model.base import JsonObject
from workers.containers.address import EngineAddress
from workers.containers.labels import PREFIX, Labels

# Podman answers 500 or 409 to these and Docker 400, so the wording has to tell them from a passing fault.
_NO_COMMAND = re.compile(
    r"executable file .*not found|command that was not found|exec: .*(permission denied|no such file)"
    r"|OCI permission denied|no command (or entrypoint|specified)",
    re.IGNORECASE,
)
# The runtime's own words, without those of each layer that passed them on.
_EXEC_FAILURE = re.compile(r'exec: ("(?:[^"\\]|\\.)*": .*?)(?:: unknown|: OCI [^:]*)?$')
_BAD_REQUEST = re.compile(
    r"invalid reference format|must be lowercase|network .*not found|not a directory", re.IGNORECASE
)
_BUILT_IN_NETWORKS = ("host", "none")


class _Client(docker.APIClient):
    def request(self, *arguments: Any, **options: Any) -> Response:
        # Otherwise REQUESTS_CA_BUNDLE would take the place of the authority in DOCKER_CERT_PATH.
        return super().request(*arguments, **{"verify": self.verify, **options})


class Engine:
    def __init__(self, address: EngineAddress) -> None:
        self.address = address
        try:
            self.api = _Client(address.url, version="auto", tls=kwargs_from_env().get("tls", False))
        except Exception as error:  # Each transport (Unix, TLS, SSH) has errors of its own.
            raise address.unavailable(_root_cause(error)) from error

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except APIError as error:
            raise _refusal(error) from error
        except (OSError, HTTPError, HTTPException, DockerException) as error:
            if getattr(error, "errno", None) == errno.ENOSPC:
                raise StorageFull("storage_full", "The worker's disk is full.") from error
            raise Unavailable(
                "container_engine_lost",
                f"The container engine at {self.address.url} (DOCKER_HOST) went away: {_root_cause(error)}.",
            ) from error

    @cached_property
    def info(self) -> JsonObject:
        info: JsonObject = self.api.info()
        return info

    def has_network(self, name: str) -> bool:
        with self.errors(), suppress(NotFound):
            return name in _BUILT_IN_NETWORKS or bool(self.api.inspect_network(name))
        return False

    def containers(self, installation: str) -> list[tuple[str, Labels]]:
        with self.errors():
            found = self.api.containers(all=True, filters={"label": f"{PREFIX}installation={installation}"})
        labelled = [(entry["Id"], Labels.read(entry.get("Labels") or {})) for entry in found]
        return [(name, labels) for name, labels in labelled if labels and labels.installation == installation]

    def remove(self, container: str, *, running: bool = True, grace_secs: int = 0) -> bool:
        """Stops and removes a container with its anonymous volumes. Returns whether it is gone."""
        if running:
            # Podman's forced removal would wait ten seconds for a process that ignores SIGTERM.
            with suppress(SkirretError), self.errors():
                if grace_secs:
                    self.api.stop(container, timeout=grace_secs)
                else:
                    self.api.kill(container)
        try:
            with self.errors(), suppress(NotFound):
                self.api.remove_container(container, force=True, v=True)
        except SkirretError:
            return False
        return True


def _refusal(error: APIError) -> SkirretError:
    cause = str(error.explanation or error)
    if _NO_COMMAND.search(cause):
        found = _EXEC_FAILURE.search(cause)
        cause = found[1] if found else cause
        return InvalidInput("no_such_command", f"The container's command cannot be run: {cause}")
    if error.status_code == 400 or _BAD_REQUEST.search(cause):
        return InvalidInput("invalid_container", f"The container engine refused the container: {cause}")
    return Unavailable("container_engine_failed", f"The container engine failed: {cause}")


def _root_cause(error: BaseException) -> str:
    while inner := error.__cause__ or error.__context__:
        error = inner
    return getattr(error, "strerror", None) or str(error) or type(error).__name__

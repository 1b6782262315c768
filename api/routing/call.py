"""One request, and what its handler works with."""

from dataclasses import dataclass
from functools import cached_property

from flask import Request

from api.authentication import Authenticator
from api.streams import Streams
from orchestrator.access.permissions import Caller
from orchestrator.coordinator import Coordinator
from orchestrator.errors import InvalidInput, TooLarge
from orchestrator.formats.reading import read_document
from orchestrator.model.base import Json
from orchestrator.model.flow import Origin
from orchestrator.model.queue import Queue
from orchestrator.settings import Settings
from orchestrator.store import Store

MAX_IDEMPOTENCY_KEY = 255


@dataclass(frozen=True)
class Call:
    request: Request
    coordinator: Coordinator
    authenticator: Authenticator
    streams: Streams

    @property
    def store(self) -> Store:
        return self.coordinator.store

    @property
    def settings(self) -> Settings:
        return self.coordinator.settings

    @cached_property
    def caller(self) -> Caller:
        return self.authenticator.identify(self.request)

    @cached_property
    def data(self) -> bytes:
        """The whole body, whatever its Content-Type. A file is better read from `request.stream`."""
        limit = self.settings.max_document_bytes
        data = bytearray()
        if (self.request.content_length or 0) <= limit:
            while len(data) <= limit:
                chunk = self.request.stream.read(1 << 20)
                if not chunk:
                    return self._complete(data)
                data += chunk
        raise TooLarge("document_too_large", f"The body is larger than max_document_bytes ({limit:,} bytes).")

    def document(self) -> Json:
        """The body as JSON or YAML; None if there is none."""
        return read_document(self.data, self.settings) if self.data.strip() else None

    @property
    def idempotency_key(self) -> str | None:
        key = self.request.headers.get("Idempotency-Key") or None
        if key and len(key) > MAX_IDEMPOTENCY_KEY:
            message = f"An Idempotency-Key has at most {MAX_IDEMPOTENCY_KEY} characters."
            raise InvalidInput("invalid_request", message)
        return key

    def origin(self, backend: str | None = None) -> Origin:
        return Origin(submitter=self.caller.submitter, backend=backend)

    def queues(self, action: str) -> list[Queue]:
        """The queues on which the caller may do `action`."""
        return [queue for queue in self.store.queues.all() if self.caller.may_use(action, queue)]

    def _complete(self, data: bytearray) -> bytes:
        # Half a YAML flow is often still a flow.
        if len(data) < (self.request.content_length or 0):
            raise InvalidInput("invalid_request", "The body ends before its Content-Length.")
        return bytes(data)

"""One request, and what its handler works with."""

from dataclasses import dataclass, field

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


@dataclass
class Call:
    request: Request
    coordinator: Coordinator
    authenticator: Authenticator
    streams: Streams
    # Not `cached_property`: on Python 3.11 all instances share its lock, and one slow upload would stop all.
    _caller: Caller | None = field(default=None, init=False)
    _data: bytes | None = field(default=None, init=False)

    @property
    def store(self) -> Store:
        return self.coordinator.store

    @property
    def settings(self) -> Settings:
        return self.coordinator.settings

    @property
    def caller(self) -> Caller:
        if self._caller is None:
            self._caller = self.authenticator.identify(self.request)
        return self._caller

    @property
    def data(self) -> bytes:
        """The whole body, whatever its Content-Type. A file is better read from `request.stream`."""
        if self._data is None:
            self._data = _read_body(self.request, self.settings.max_document_bytes)
        return self._data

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


def _read_body(request: Request, limit: int) -> bytes:
    if request.mimetype == "multipart/form-data" or request.content_encoding not in (None, "", "identity"):
        message = "Send the document itself, not a form or compressed: with curl, `--data-binary @FILE`."
        raise InvalidInput("invalid_request", message)
    announced, data = request.content_length or 0, bytearray()
    cut_short = InvalidInput("invalid_request", "The body did not arrive whole.")
    try:
        while max(announced, len(data)) <= limit and (chunk := request.stream.read(1 << 20)):
            data += chunk
    except OSError:
        raise cut_short from None
    if max(announced, len(data)) > limit:
        raise TooLarge("document_too_large", f"The body is larger than max_document_bytes ({limit:,} bytes).")
    # Half a YAML flow is often still a flow.
    if len(data) < announced:
        raise cut_short
    return bytes(data)

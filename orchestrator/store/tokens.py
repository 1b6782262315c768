"""Signed tokens that let a task, an outside service or a worker do one thing without a key."""

import base64
import hmac
import json
from dataclasses import dataclass
from typing import Literal

from orchestrator.errors import Conflict, Forbidden, NotFound
from orchestrator.store.connection import Connection
from orchestrator.store.installation import Installation
from orchestrator.store.records import ACTIVE, read_flow, read_task
from orchestrator.store.scripts import encode

Purpose = Literal["artifacts", "ack", "files"]


@dataclass(frozen=True, slots=True)
class Grant:
    purpose: Purpose
    flow_id: str
    task_id: str
    attempt: int
    run: int | None = None
    """The flow's, for an ack: a task that a retry generates anew counts its attempts from 1 again."""


class Tokens:
    def __init__(self, connection: Connection, installation: Installation) -> None:
        self._connection = connection
        self._keyed = hmac.new(installation.signing_key.encode(), digestmod="sha256")

    def issue(self, grant: Grant) -> str:
        fields = [grant.flow_id, grant.task_id, grant.attempt, *([grant.run] if grant.run else [])]
        payload = _text(encode(fields).encode())
        return f"{payload}.{self._sign(grant.purpose, payload)}"

    def check(self, token: str, purpose: Purpose) -> Grant:
        """An ack's attempt is checked by the ack itself, in the step that records it."""
        payload, _, signature = token.partition(".")
        if not token.isascii() or not hmac.compare_digest(signature, self._sign(purpose, payload)):
            raise Forbidden("invalid_token", "The token is not valid.")
        grant = Grant(purpose, *json.loads(base64.urlsafe_b64decode(payload + "==")))
        if purpose == "artifacts" and not self._is_active(grant):
            raise Forbidden("invalid_token", "The token's attempt is over.")
        if grant.run and grant.run != read_flow(self._connection, grant.flow_id).run:
            raise Conflict("invalid_state_transition", "The flow has been retried since the token's attempt.")
        return grant

    def _is_active(self, grant: Grant) -> bool:
        try:
            record = read_task(self._connection, read_flow(self._connection, grant.flow_id), grant.task_id)
        except NotFound:
            return False
        return record.attempt == grant.attempt and record.phase in ACTIVE

    def _sign(self, purpose: Purpose, payload: str) -> str:
        signer = self._keyed.copy()
        signer.update(f"{purpose}.{payload}".encode())
        return _text(signer.digest()[:18])


def _text(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")

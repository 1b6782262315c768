"""What a key allows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from orchestrator.errors import Forbidden, NotFound
from orchestrator.model.key import Key

if TYPE_CHECKING:
    from orchestrator.model.queue import Queue
    from orchestrator.store import Store

READ = "skirret:Read"
SUBMIT = "skirret:Submit"
CONTROL = "skirret:Control"
ACK = "skirret:Ack"
MONITOR = "skirret:Monitor"


@dataclass(frozen=True, slots=True)
class Caller:
    key: Key | None
    """None for the admin, who may do everything in every organization."""

    @property
    def is_admin(self) -> bool:
        return self.key is None

    @property
    def submitter(self) -> str | None:
        """For `Origin.submitter`."""
        return self.key.id if self.key else None

    def belongs_to(self, organization: str) -> bool:
        return self.key is None or self.key.organization == organization

    def may(self, action: str, resource: str) -> bool:
        return self.key is None or any(each.allows(action, resource) for each in self.key.permissions)

    def may_use(self, action: str, queue: Queue) -> bool:
        return self.belongs_to(queue.organization) and self.may(action, queue_resource(queue.id))

    def require(self, action: str, resource: str) -> None:
        if not self.may(action, resource):
            raise Forbidden("forbidden", f"This key lacks the permission {action} on {resource}.")

    def require_use(self, action: str, queue: Queue) -> None:
        """To another organization, the queue does not exist."""
        if not self.belongs_to(queue.organization):
            raise NotFound("queue", queue.id)
        self.require(action, queue_resource(queue.id))


ADMIN_CALLER = Caller(None)


def queue_resource(queue_id: str) -> str:
    return f"queues/{queue_id}"


def require(store: Store, submitter: str | None, action: str, queue: Queue) -> None:
    """Refuses what is done on a submitter's behalf unless its key allows that now."""
    if submitter is None:
        return
    stored = store.catalog.get("key", submitter)
    if stored is None:
        raise Forbidden("forbidden", f"The submitter's key {submitter} has been revoked.")
    Caller(Key.model_validate(stored)).require_use(action, queue)

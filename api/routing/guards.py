"""Who may use a route. What a guard finds on the way is offered to the handler by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from api.routing.call import Call
from orchestrator.access.permissions import queue_resource
from orchestrator.errors import Forbidden, NotFound

Variables = Mapping[str, str]
Found = Mapping[str, object]
Scope = Literal["public", "token", "key", "admin", "permission", "organization"]


@dataclass(frozen=True, slots=True)
class Guard:
    scope: Scope
    """`organization` takes a permission as well, and hides what it guards from other organizations."""
    description: str
    check: Callable[[Call, Variables], Found] = lambda call, variables: {}

    @property
    def needs_key(self) -> bool:
        return self.scope not in ("public", "token")


def _require_admin(call: Call, variables: Variables) -> Found:
    if not call.caller.is_admin:
        raise Forbidden("forbidden", "Only the admin key may do this.")
    return {}


def _require_admin_of_queue(call: Call, variables: Variables) -> Found:
    queue = call.store.queues.get(variables["queue_id"])
    if not call.caller.belongs_to(queue.organization):
        raise NotFound("queue", queue.id)
    return _require_admin(call, variables)


PUBLIC = Guard("public", "No key.")
ANY_KEY = Guard("key", "Any key. The answer is limited to what its permissions allow.")
ADMIN = Guard("admin", "The admin key.", _require_admin)
ADMIN_OF_QUEUE = Guard("organization", "The admin key.", _require_admin_of_queue)


def permitted(action: str, resource: str = "*") -> Guard:
    """For what belongs to no organization."""

    def check(call: Call, variables: Variables) -> Found:
        call.caller.require(action, resource)
        return {}

    return Guard("permission", f"`{action}` on `{resource}`.", check)


def on_queue(action: str) -> Guard:
    """Finds `queue` from the path's `queue_id`."""

    def check(call: Call, variables: Variables) -> Found:
        queue = call.store.queues.get(variables["queue_id"])
        call.caller.require_use(action, queue)
        return {"queue": queue}

    return Guard("organization", f"`{action}` on `queues/{{queue_id}}`.", check)


def on_flow(action: str) -> Guard:
    """Finds `flow` from the path's `flow_id`."""

    def check(call: Call, variables: Variables) -> Found:
        flow = call.store.flows.get(variables["flow_id"])
        if not call.caller.belongs_to(flow.organization):
            raise NotFound("flow", flow.id)
        call.caller.require(action, queue_resource(flow.queue_id))
        return {"flow": flow}

    return Guard("organization", f"`{action}` on the flow's queue.", check)


def on_owned(action: str, kind: str, queue_of: Callable[[Call, str], str]) -> Guard:
    """For anything else in a queue. `queue_of` takes the path's `{kind}_id`. Finds `queue`."""

    def check(call: Call, variables: Variables) -> Found:
        name = variables[f"{kind}_id"]
        queue = call.store.queues.get(queue_of(call, name))
        if not call.caller.belongs_to(queue.organization):
            raise NotFound(kind, name)
        call.caller.require_use(action, queue)
        return {"queue": queue}

    return Guard("organization", f"`{action}` on the {kind}'s queue.", check)


def in_organization(action: str, resource: str) -> Guard:
    """For paths under `/o/{org}`, which fill in `resource`. Finds `flow` from a `flow_id`."""

    def check(call: Call, variables: Variables) -> Found:
        organization = variables["org"]
        if not call.caller.belongs_to(organization):
            raise NotFound("organization", organization)
        if call.request.headers.get("x-castlabs-organization", organization) != organization:
            message = "The x-castlabs-organization header names another organization than the path."
            raise Forbidden("organization_mismatch", message)
        call.caller.require(action, resource.format_map(variables))
        if "flow_id" not in variables:
            return {}
        flow = call.store.flows.get(variables["flow_id"])
        if flow.organization != organization:
            raise NotFound("flow", flow.id)
        return {"flow": flow}

    return Guard("organization", f"`{action}` on `{resource}`.", check)


def with_token(purpose: Literal["artifacts", "ack", "files"]) -> Guard:
    """Takes the path's `token` in place of a key. Finds `grant`."""

    def check(call: Call, variables: Variables) -> Found:
        return {"grant": call.store.tokens.check(variables["token"], purpose)}

    return Guard("token", f"No key: the path holds a token issued for {purpose}.", check)

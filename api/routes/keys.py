"""API keys."""

from api.routing import ADMIN, Call, Routes
from orchestrator.access.keys import Keys
from orchestrator.model.key import IssuedKey, Key, NewKey

routes = Routes("Access")


@routes.post("/keys", ADMIN, status=201)
def create_key(call: Call, body: NewKey) -> IssuedKey:
    """Create a key.

    Only this answer holds `key`: the store keeps a digest.
    """
    return Keys(call.store).issue(body)


@routes.get("/keys", ADMIN)
def list_keys(call: Call) -> list[Key]:
    """List the keys, without their secrets."""
    return Keys(call.store).all()


@routes.delete("/keys/{key_id}", ADMIN)
def revoke_key(call: Call, key_id: str) -> None:
    """Revoke a key.

    Its sign-ins and streams end, and its schedules and triggers submit no more.
    """
    Keys(call.store).revoke(key_id)

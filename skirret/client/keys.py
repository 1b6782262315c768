"""`Client.keys`."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from pydantic import Field

from skirret.client.resource import API, Record, Resource
from skirret.client.transport import segment


class Permission(Record):
    action: str
    resource: str


class Key(Record):
    id: str
    name: str
    organization: str
    permissions: list[Permission]
    created_at: datetime


class IssuedKey(Key):
    key: str = Field(repr=False)
    """The secret. The server shows it this once."""


class Keys(Resource):
    def create(
        self,
        name: str,
        permissions: Iterable[Permission | Mapping[str, str]],
        *,
        organization: str = "default",
    ) -> IssuedKey:
        body = {"name": name, "organization": organization, "permissions": [dict(p) for p in permissions]}
        return IssuedKey.from_answer(self._transport.request("POST", f"{API}/keys", json=body))

    def revoke(self, key_id: str) -> None:
        self._transport.request("DELETE", f"{API}/keys/{segment(key_id)}")

    def list(self) -> list[Key]:
        return Key.list_from_answer(self._transport.request("GET", f"{API}/keys"))

"""Signed, expiring passes for browsers: the link that `serve` prints, and the cookie that it earns."""

import hmac
import secrets
import time
from typing import Literal

from orchestrator.access.admin_key import load_or_create
from orchestrator.settings import Settings

Purpose = Literal["link", "session"]

ADMIN_SUBJECT = "admin"
LIFETIME_SECS: dict[Purpose, int] = {"link": 3600, "session": 7 * 86400}


class Passes:
    """A pass names a key by its id and never holds it. A new admin key ends every pass."""

    def __init__(self, admin_key: str) -> None:
        self._secret = admin_key.encode()

    def issue(self, purpose: Purpose, subject: str) -> str:
        claim = f"{subject}.{int(time.time()) + LIFETIME_SECS[purpose]}.{secrets.token_hex(8)}"
        return f"{claim}.{self._sign(purpose, claim)}"

    def subject(self, purpose: Purpose, token: str) -> str | None:
        """Whom a genuine pass that has not expired was issued to."""
        claim, _, signature = token.rpartition(".")
        if not token.isascii() or not hmac.compare_digest(signature, self._sign(purpose, claim)):
            return None
        subject, expiry, _ = claim.split(".")
        return subject if time.time() < int(expiry) else None

    def csrf_token(self, session: str) -> str:
        return self._sign("csrf", session)

    def _sign(self, purpose: str, claim: str) -> str:
        return hmac.digest(self._secret, f"{purpose}:{claim}".encode(), "sha256")[:20].hex()


def link(settings: Settings) -> str:
    """An address that opens the dashboard as the admin."""
    if settings.no_auth:
        return f"{settings.listen_url}/"
    token = Passes(load_or_create(settings)).issue("link", ADMIN_SUBJECT)
    return f"{settings.listen_url}/sign-in/link?token={token}"

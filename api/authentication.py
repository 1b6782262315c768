"""Who is calling: a key in the Authorization header, or a browser's cookie."""

import hashlib
import hmac
import ipaddress
from urllib.parse import urlsplit

from flask import Request

from orchestrator.access import admin_key
from orchestrator.access.keys import Keys
from orchestrator.access.permissions import ADMIN_CALLER, Caller
from orchestrator.access.sign_in import ADMIN_SUBJECT, Passes
from orchestrator.errors import Forbidden, SkirretError
from orchestrator.settings import Settings
from orchestrator.store import Store

CSRF_HEADER = "X-CSRF-Token"
SAFE_METHODS = ("GET", "HEAD", "OPTIONS")


class Unauthenticated(SkirretError):
    def __init__(self, message: str) -> None:
        super().__init__("unauthorized", message)


class Authenticator:
    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings = settings
        self._keys = Keys(store)
        self._admin_key = "" if settings.no_auth else admin_key.load_or_create(settings)
        self.passes = Passes(self._admin_key)
        # Browsers share cookies between a host's ports, so each installation names its own.
        self.cookie_name = f"skirret_{self.passes.csrf_token('cookie name')[:8]}"

    def identify(self, request: Request) -> Caller:
        if self._settings.no_auth:
            return ADMIN_CALLER
        if header := request.headers.get("Authorization"):
            scheme, _, key = header.partition(" ")
            if scheme.lower() != "bearer":
                raise Unauthenticated("The Authorization header must read `Bearer KEY`.")
            # WSGI hands headers over as Latin-1.
            return self.holder_of(key.encode("latin-1", "replace").decode(errors="replace"))
        if session := request.cookies.get(self.cookie_name):
            return self._signed_in(request, session)
        raise Unauthenticated("This route needs a key: send `Authorization: Bearer KEY`.")

    def holder_of(self, secret: str) -> Caller:
        if self._settings.no_auth or _same(secret.strip(), self._admin_key):
            return ADMIN_CALLER
        key = self._keys.recognize(secret.strip())
        if key is None:
            raise Unauthenticated("This key is unknown, or has been revoked.")
        return Caller(key)

    def refuse_foreign(self, request: Request) -> None:
        """With no key to ask for, these headers are all that keeps a web page from running commands here."""
        if self._settings.no_auth:
            if not is_loopback(_hostname(request.headers.get("Host", ""))):
                raise Forbidden("foreign_host", "With --no-auth, the Host header must be a loopback address.")
            if not _from_itself(request):
                raise Forbidden("foreign_origin", "With --no-auth, requests from other sites are refused.")

    def require_own_origin(self, request: Request) -> None:
        public = (self._settings.public_url or "").rstrip("/") + "/"
        if not _from_itself(request) and not public.startswith(f"{request.origin}/"):
            raise Forbidden("foreign_origin", "A browser may do this only from Skirret's own pages.")

    def _signed_in(self, request: Request, session: str) -> Caller:
        subject = self.passes.subject("session", session)
        key = self._keys.find(subject) if subject and subject != ADMIN_SUBJECT else None
        if key is None and subject != ADMIN_SUBJECT:
            raise Unauthenticated("This sign-in has expired, or its key has been revoked.")
        if request.method not in SAFE_METHODS:
            self.require_own_origin(request)
            if not _same(request.headers.get(CSRF_HEADER, ""), self.passes.csrf_token(session)):
                message = f"A change made by cookie needs the {CSRF_HEADER} that GET /api/v1/session gives."
                raise Forbidden("invalid_csrf_token", message)
        return Caller(key)


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _hostname(authority: str) -> str:
    try:
        return "" if "@" in authority else urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""


def _from_itself(request: Request) -> bool:
    host = request.headers.get("Host")
    return request.origin in (None, f"http://{host}", f"https://{host}")


def _same(given: str, expected: str) -> bool:
    first, second = (hashlib.sha256(text.encode(errors="replace")).digest() for text in (given, expected))
    return hmac.compare_digest(first, second)

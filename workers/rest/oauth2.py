"""Trades a refresh token for access tokens (RFC 6749, section 6)."""

import hashlib
import re
import time
from contextlib import ExitStack
from dataclasses import replace

from pydantic import Field, ValidationError

from orchestrator.model.base import Json, Model
from orchestrator.model.integration import OAuth2
from workers.rest.caller import Caller
from workers.rest.messages import FORM, CallFailed, Request, Response, as_text, compact_json
from workers.rest.paths import extract
from workers.rest.templates import Templates
from workers.rest.token_cache import TokenCache, Tokens

DEFAULT_LIFETIME_SECS = 3600
RENEW_EARLY_SECS = 60


class Issued(Model):
    access_token: str = Field(min_length=1)
    refresh_token: str | None = None
    expires_in: Json = None

    @property
    def lifetime(self) -> float:
        """An odd `expires_in` is no reason to throw away a rotated refresh token."""
        seconds = str(self.expires_in)
        return float(seconds) if re.fullmatch(r"[0-9]{1,12}(\.[0-9]+)?", seconds) else DEFAULT_LIFETIME_SECS


class AccessTokens:
    def __init__(self, caller: Caller, auth: OAuth2, templates: Templates) -> None:
        self._caller = caller
        self._url = templates.url(auth.token_url, "auth.token_url")
        self._client_id = templates.text(auth.client_id_template, "auth.client_id_template")
        self._client_secret = templates.text(auth.client_secret_template, "auth.client_secret_template")
        self._first_refresh_token = templates.text(auth.refresh_token_template, "auth.refresh_token_template")
        self._scopes = auth.scopes if isinstance(auth.scopes, str) else " ".join(auth.scopes)
        self._conceal(self._client_secret, self._first_refresh_token)
        # A rotated refresh token belongs to the grant, and outlives a change of secret or scopes.
        self._key = _digest(self._url, self._client_id, self._first_refresh_token)
        self._issued_for = _digest(self._client_secret, self._scopes)
        settings = caller.settings
        self._cache = TokenCache((settings.token_cache or settings.data_dir / "tokens.db").expanduser())

    def get(self, *, rejected: str | None = None) -> str:
        """A token that has not expired, and is not the one that the service just `rejected`."""
        with ExitStack() as turn:
            with self._caller.attempt.interruptible():
                turn.enter_context(self._cache.locked(self._key))
            tokens = self._cache.get(self._key)
            if tokens:
                self._conceal(tokens.access_token, tokens.refresh_token)
            if tokens is None or tokens.access_token == rejected or not self._is_current(tokens):
                tokens = self._refresh(tokens.refresh_token if tokens else self._first_refresh_token)
                self._cache.put(self._key, tokens)
            return tokens.access_token

    def _is_current(self, tokens: Tokens) -> bool:
        return tokens.issued_for == self._issued_for and time.time() < tokens.expires_at

    def _refresh(self, refresh_token: str) -> Tokens:
        form = {
            "grant_type": "refresh_token",
            "refresh_token": refresh_token,
            "client_id": self._client_id,
            "client_secret": self._client_secret or None,
            "scope": self._scopes or None,
        }
        request = Request.carrying(
            "POST", self._url, {"Content-Type": FORM, "Accept": "application/json"}, form
        )
        try:
            issued = self._read(self._caller.send(replace(request, confined=True)))
        except CallFailed as error:
            failure = error.failure
            raise CallFailed(
                f"the OAuth2 token could not be refreshed: {failure.error}",
                retryable=failure.retryable,
                retry_after=failure.retry_after,
            ) from None
        self._conceal(issued.access_token, issued.refresh_token or "")
        expires_at = time.time() + issued.lifetime - min(RENEW_EARLY_SECS, issued.lifetime / 2)
        return Tokens(
            issued.access_token, issued.refresh_token or refresh_token, expires_at, self._issued_for
        )

    def _read(self, response: Response) -> Issued:
        """Quotes only the standard error fields: the rest of an odd answer may hold tokens."""
        try:
            answer = response.json()
        except ValueError:
            answer = None
        causes = extract(answer, {"code": "error", "description": "error_description"}).values()
        cause = ": ".join(map(as_text, causes))
        if not response.ok:
            raise self._caller.refusal(response, cause=cause)
        try:
            return Issued.model_validate(answer)
        except ValidationError:
            problem = self._caller.excerpt(cause) or "it is not JSON with an access_token"
            raise CallFailed(f"{response.summary}: {problem}") from None

    def _conceal(self, *values: str) -> None:
        for value in values:
            self._caller.attempt.conceal(value)


def _digest(*parts: str) -> str:
    return hashlib.sha256(compact_json(parts).encode()).hexdigest()

"""Sends an integration's requests with its credentials."""

from dataclasses import replace

from orchestrator.model.integration import Auth, BasicAuth, BearerAuth, HeaderAuth, OAuth2, QueryAuth
from orchestrator.model.integration_templates import strings_in
from workers.rest.caller import Caller
from workers.rest.messages import Request, Response, same_site, with_query
from workers.rest.oauth2 import AccessTokens
from workers.rest.templates import Templates, checked_headers


class SignedCaller:
    def __init__(self, caller: Caller, auth: Auth | None, templates: Templates, base_url: str) -> None:
        self._caller = caller
        self._base_url = base_url
        self._headers: dict[str, str] = {}
        self._query: dict[str, str] = {}
        self._tokens: AccessTokens | None = None
        self._access_token: str | None = None
        # A credential is a secret even when it comes from a task's output.
        for _, text in strings_in(templates.credential):
            caller.attempt.conceal(text)
        if auth and not (auth.optional and templates.credential is None):
            self._prepare(auth, templates)

    def send(self, request: Request) -> Response:
        if not same_site(self._base_url, request.url):
            return self._caller.send(request, for_json=True)
        if self._tokens and self._access_token is None:
            self._access_token = self._tokens.get()
        response = self._caller.send(self._signed(request), for_json=True)
        if self._tokens and response.status == 401 and same_site(self._base_url, response.request.url):
            self._access_token = self._tokens.get(rejected=self._access_token)
            response = self._caller.send(self._signed(request), for_json=True)
        return response

    def _prepare(self, auth: Auth, templates: Templates) -> None:
        def secret(template: str) -> str:
            value = templates.text(template, "auth")
            self._caller.attempt.conceal(value)
            return value

        match auth:
            case BearerAuth():
                self._headers["Authorization"] = f"Bearer {secret(auth.token_template)}"
            case HeaderAuth():
                self._headers[auth.header] = secret(auth.value_template)
            case QueryAuth():
                self._query[auth.param] = secret(auth.value_template)
            case BasicAuth():
                pair = templates.text(auth.username_template, "auth"), secret(auth.password_template)
                self._headers["Authorization"] = f"Basic {self._caller.basic_credentials(*pair)}"
            case OAuth2():
                self._tokens = AccessTokens(self._caller, auth, templates)

    def _signed(self, request: Request) -> Request:
        signature = {"Authorization": f"Bearer {self._access_token}"} if self._tokens else self._headers
        replaced = {name.lower() for name in signature}
        others = {name: value for name, value in request.headers.items() if name.lower() not in replaced}
        url = with_query(request.url, self._query)
        return replace(request, url=url, headers=others | checked_headers(signature))

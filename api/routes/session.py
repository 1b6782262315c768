"""Signs a browser in, by a key or by the link that `skirret serve` prints."""

from flask import Response

from api.authentication import Unauthenticated
from api.routing import ANY_KEY, PUBLIC, Call, Routes, json_response
from orchestrator.access.permissions import Caller
from orchestrator.access.sign_in import ADMIN_SUBJECT, LIFETIME_SECS
from orchestrator.model.base import Model
from orchestrator.model.key import Key

routes = Routes("Access", prefix="")


class SignIn(Model):
    key: str


class Link(Model):
    token: str


class Session(Model):
    admin: bool
    key: Key | None
    """Null for the admin."""
    csrf_token: str | None
    """To be sent as `X-CSRF-Token` with every change made by cookie. Null without a cookie."""


@routes.get("/api/v1/session", ANY_KEY)
def get_session(call: Call) -> Session:
    """Tell who is calling."""
    return _describe(call, call.caller, call.request.cookies.get(call.authenticator.cookie_name))


@routes.post("/api/v1/session", PUBLIC, errors=[401, 403], produces={"application/json": Session})
def sign_in(call: Call, body: SignIn) -> Response:
    """Trade a key for a cookie with the same permissions."""
    call.authenticator.require_own_origin(call.request)
    caller = call.authenticator.holder_of(body.key)
    cookie = call.authenticator.passes.issue("session", caller.submitter or ADMIN_SUBJECT)
    return _with_cookie(call, json_response(_describe(call, caller, cookie)), cookie)


@routes.delete("/api/v1/session", ANY_KEY, status=204)
def sign_out(call: Call) -> Response:
    """Remove the browser's cookie."""
    response = Response(status=204)
    response.delete_cookie(call.authenticator.cookie_name, httponly=True, samesite="Lax")
    return response


@routes.get("/sign-in/link", PUBLIC, status=303, errors=[401])
def follow_link(call: Call, query: Link) -> Response:
    """Trade the link that `skirret serve` printed for a cookie, and go to the dashboard."""
    subject = call.authenticator.passes.subject("link", query.token)
    if subject is None:
        raise Unauthenticated("This link has expired, or is from another server. Sign in with a key.")
    cookie = call.authenticator.passes.issue("session", subject)
    return _with_cookie(call, Response(status=303, headers={"Location": "/"}), cookie)


def _describe(call: Call, caller: Caller, cookie: str | None) -> Session:
    csrf_token = call.authenticator.passes.csrf_token(cookie) if cookie else None
    return Session(admin=caller.is_admin, key=caller.key, csrf_token=csrf_token)


def _with_cookie(call: Call, response: Response, cookie: str) -> Response:
    response.set_cookie(
        call.authenticator.cookie_name,
        cookie,
        max_age=LIFETIME_SECS["session"],
        secure=call.request.is_secure or (call.request.origin or "").startswith("https:"),
        httponly=True,
        samesite="Lax",
    )
    return response

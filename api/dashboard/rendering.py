"""Fills in a template, and sends it under the dashboard's content security policy."""

from datetime import UTC, datetime
from functools import cache
from urllib.parse import quote, urlencode

from flask import Response, request
from jinja2 import Environment, PackageLoader, StrictUndefined

from api.dashboard import wording
from api.dashboard.assets import asset_url
from api.dashboard.bars import stretches
from api.routing import Call
from orchestrator.model.times import from_millis, rfc3339

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
THEME_COOKIE = "skirret_theme"


def page(call: Call, template: str, **values: object) -> Response:
    """For a caller who is signed in."""
    session = call.request.cookies.get(call.authenticator.cookie_name)
    csrf_token = call.authenticator.passes.csrf_token(session) if session else None
    return render(template, visitor=call.caller, csrf_token=csrf_token, **values)


def render(template: str, **values: object) -> Response:
    common = {"now": datetime.now(UTC), "theme": request.cookies.get(THEME_COOKIE, "")}
    html = _environment().get_template(template).render(**common, **values)
    headers = {"Content-Security-Policy": POLICY}
    return Response(html.encode(errors="replace"), mimetype="text/html", headers=headers)


def _link(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value}
    return f"{path}?{urlencode(given)}" if given else path


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("api.dashboard"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"asset": asset_url, "link": _link, "stretches": stretches, "LOOKS": wording.LOOKS}
    environment.filters |= {
        "counted": wording.counted,
        "from_millis": from_millis,
        "grouped": "{:,}".format,
        "look": wording.look_of,
        "plain": wording.as_a_terminal_leaves_it,
        "question": wording.question_of,
        "rfc3339": rfc3339,
        "segment": lambda text: quote(text, safe=""),
        "shown": wording.as_shown,
    }
    return environment

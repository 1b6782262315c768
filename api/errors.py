"""Every failure as `{error, message, details}`, with its status."""

import errno
import json
import logging
from collections.abc import Sequence
from dataclasses import asdict

from flask import Response, request
from gunicorn.http.errors import ParseException
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from api.authentication import Unauthenticated
from orchestrator import errors
from orchestrator.errors import Problem, SkirretError
from orchestrator.model.base import Model

logger = logging.getLogger(__name__)

RETRY_AFTER_SECS = 2
STATUSES: dict[type, int] = {
    errors.InvalidInput: 400,
    Unauthenticated: 401,
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.Conflict: 409,
    errors.TooLarge: 413,
    errors.QueueFull: 429,
    errors.Unavailable: 503,
    errors.StorageFull: 507,
}
_MESSAGES = {
    404: "There is no such route. /docs lists them all.",
    405: "This route does not take that method.",
}


class ErrorBody(Model):
    error: str
    """A code for programs, such as `flow_not_found`."""
    message: str
    details: list[Problem]
    """Every mistake in the input, each with its place."""


def error_response(status: int, code: str, message: str, details: Sequence[Problem] = ()) -> Response:
    # Escaped to ASCII, since a message may quote text that is not valid Unicode.
    body = json.dumps({"error": code, "message": message, "details": [asdict(each) for each in details]})
    response = Response(body + "\n", status, mimetype="application/json")
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    if status in (429, 503):
        response.headers["Retry-After"] = str(RETRY_AFTER_SECS)
    return response


def handle_error(error: Exception) -> Response:
    if isinstance(error, SkirretError):
        status = next((STATUSES[kind] for kind in type(error).__mro__ if kind in STATUSES), 500)
        return error_response(status, error.code, error.message, error.details)
    if isinstance(error, HTTPException):
        return _http_error(error)
    if isinstance(error, ParseException):
        return error_response(400, "invalid_request", "The body's chunked encoding is broken.")
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return error_response(507, "storage_full", f"The API's disk has no room: {error.strerror}.")
    # The rule and not the path, which may hold a token.
    logger.error("%s %s failed", request.method, request.url_rule, exc_info=error)
    return error_response(
        500, "internal_error", "The request failed unexpectedly. The API's log has the cause."
    )


def _http_error(error: HTTPException) -> Response:
    status = error.code or 500
    code = error.name.lower().replace(" ", "_")
    response = error_response(status, code, _MESSAGES.get(status) or error.description or error.name)
    if isinstance(error, MethodNotAllowed):
        response.allow.update(sorted(error.valid_methods or ()))
    return response

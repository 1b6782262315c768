"""A refusal as a page, for a person whose browser asked for one."""

from flask import Response, request

from api.dashboard.rendering import render
from api.errors import handle_error


def answer_error(error: Exception) -> Response:
    refusal = handle_error(error)
    wants_page = request.method == "GET" and "text/html" in request.headers.get("Accept", "")
    if not wants_page or request.path.startswith(("/api/", "/o/")):
        return refusal
    body = refusal.get_json()
    if refusal.status_code == 401:
        by_link = request.path == "/sign-in/link"
        response = render("sign_in.html", notice=body["message"] if by_link else "", by_link=by_link)
    else:
        response = render("error.html", status=refusal.status_code, refusal=body)
    response.status_code = refusal.status_code
    response.headers.extend((name, value) for name, value in refusal.headers if name not in response.headers)
    return response

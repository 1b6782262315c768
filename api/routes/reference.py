"""The API's description of itself."""

from functools import cache

from flask import Response

from api.openapi import page
from api.openapi.document import describe
from api.routing import ANY_KEY, Routes
from api.routing.discovery import all_endpoints
from orchestrator.model.base import JsonObject

routes = Routes("Operations", prefix="")

PAGE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"


@cache
def _document() -> JsonObject:
    return describe(all_endpoints())


@routes.get("/openapi.json", ANY_KEY)
def get_openapi() -> JsonObject:
    """Get the OpenAPI document of every route."""
    return _document()


@routes.get("/docs", ANY_KEY, produces={"text/html": str})
def get_docs() -> Response:
    """Read the OpenAPI document as a page."""
    return Response(
        page.render(_document()), mimetype="text/html", headers={"Content-Security-Policy": PAGE_POLICY}
    )

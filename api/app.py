"""The Flask application."""

from collections.abc import Callable
from typing import Any

from flask import Flask, Request, Response
from flask.globals import request_ctx
from werkzeug.routing import PathConverter

from api.authentication import Authenticator
from api.dashboard.error_pages import answer_error
from api.routing import Call
from api.routing.discovery import all_endpoints
from api.routing.dispatch import Dispatcher
from api.routing.endpoint import Endpoint
from api.streams import Streams
from orchestrator.coordinator import Coordinator
from orchestrator.settings import Settings

# A route that serves a page sets its own policy. Under this one, an artifact that holds HTML runs nothing.
DEFAULT_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'; sandbox",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class RestOfPath(PathConverter):
    """Unlike Flask's `path`, takes a leading `/` and newlines too, and leaves judging them to the handler."""

    regex = r"[\s\S]+?"
    part_isolating = False


class Api(Flask):
    def __init__(self, settings: Settings) -> None:
        super().__init__("api", static_folder=None)
        self.coordinator = Coordinator(settings)
        self.authenticator = Authenticator(settings, self.coordinator.store)
        self.streams = Streams(settings.max_open_streams, self.coordinator.store)
        self.endpoints = all_endpoints()
        self._dispatcher = Dispatcher(self.endpoints)

        self.url_map.merge_slashes = False
        self.url_map.converters["rest"] = RestOfPath
        self.register_error_handler(Exception, answer_error)
        self.after_request(_add_default_headers)
        for endpoint in self.endpoints:
            super().add_url_rule(
                endpoint.rule,
                f"{endpoint.method} {endpoint.path}",
                self._view(endpoint),
                methods=[endpoint.method],
                provide_automatic_options=False,
            )

    def add_url_rule(self, rule: str, *args: Any, **options: Any) -> None:
        raise TypeError(f"{rule} must be declared in api.routes, where it says who may use it.")

    def _view(self, endpoint: Endpoint) -> Callable[..., Response]:
        def view(**variables: str) -> Response:
            # The request itself and not Flask's proxy, since a stream outlives the request context.
            request: Request = request_ctx.request
            call = Call(request, self.coordinator, self.authenticator, self.streams)
            return self._dispatcher.answer(endpoint, call, variables)

        return view


def create_app(settings: Settings) -> Api:
    return Api(settings)


def _add_default_headers(response: Response) -> Response:
    for name, value in DEFAULT_HEADERS.items():
        response.headers.setdefault(name, value)
    return response

"""The config of the `http` executor."""

from typing import Literal

from pydantic import Field

from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import Data, ExecutorConfig, Planner
from orchestrator.model.flow import Plan
from orchestrator.model.http import HttpHeaders, HttpUrl, Method, RequestTimeout, check_around_references


class HttpConfig(ExecutorConfig):
    """Sends one HTTP request."""

    route = "http"
    hints = {"json": "body", "data": "body", "timeout": "timeout_secs"}  # noqa: RUF012

    url: HttpUrl
    method: Method = "POST"
    headers: HttpHeaders = Field(default_factory=dict)
    body: Data = None
    """Sent as JSON, unless `Content-Type` says otherwise. POST, PUT and PATCH default to the task's input."""
    timeout_secs: RequestTimeout | None = None
    """For the whole request, in place of the task's timeout."""
    mode: Literal["inline", "callback"] = "inline"
    """In callback mode the task goes on to wait for an ack at the URL in the `Skirret-Ack-Url` header."""

    @classmethod
    def plan(cls, config: JsonObject, planner: Planner) -> Plan:
        check_around_references(config, planner)
        # A mode that is still a reference may turn out to wait.
        return Plan(route=cls.route, waits=config.get("mode", "inline") != "inline")

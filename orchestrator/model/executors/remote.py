"""The config of the `remote` executor."""

from pydantic import ConfigDict, Field

from orchestrator.model.base import JsonObject
from orchestrator.model.executors.base import ExecutorConfig, Planner
from orchestrator.model.flow import Plan
from orchestrator.model.http import HttpHeaders, HttpUrl, RequestTimeout, check_around_references


class RemoteConfig(ExecutorConfig):
    """Hands the task to an HTTP service. Any other key is passed on to that service."""

    model_config = ConfigDict(extra="allow")
    route = "http"

    url: HttpUrl
    headers: HttpHeaders = Field(default_factory=dict)
    timeout_secs: RequestTimeout | None = None
    """For the whole request, in place of the task's timeout."""

    @classmethod
    def plan(cls, config: JsonObject, planner: Planner) -> Plan:
        check_around_references(config, planner)
        return Plan(route=cls.route)

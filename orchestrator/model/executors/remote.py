"""The config of the `remote` executor."""

from pydantic import ConfigDict, Field

from orchestrator.model.executors.base import ExecutorConfig
from orchestrator.model.http import HttpHeaders, HttpUrl, RequestTimeout


class RemoteConfig(ExecutorConfig):
    """Hands the task to an HTTP service. Any other key is passed on to that service."""

    model_config = ConfigDict(extra="allow")
    route = "http"

    url: HttpUrl
    headers: HttpHeaders = Field(default_factory=dict)
    timeout_secs: RequestTimeout | None = None
    """For the whole request, in place of the task's timeout."""

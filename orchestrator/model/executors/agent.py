"""The config of the executor `agent`."""

from collections.abc import Mapping
from typing import ClassVar, Self

from pydantic import Field, PositiveInt, model_validator

from orchestrator.model.base import JsonObject
from orchestrator.model.container_options import ContainerOptions, ImageName
from orchestrator.model.executors.base import Planner, Text
from orchestrator.model.flow import Plan
from orchestrator.model.routes import Route

PROVIDERS = ("claude", "openai", "gemini")


def _unknown(provider: str) -> str:
    return f"{provider!r} is not one of {', '.join(PROVIDERS)}; another provider needs its own `image`"


class AgentConfig(ContainerOptions):
    """Sends a prompt to a language model, from a container."""

    route: ClassVar[Route] = "agent"
    hints: ClassVar[Mapping[str, str]] = {
        **ContainerOptions.hints,
        "max_output_tokens": "max_tokens",
        "max_completion_tokens": "max_tokens",
    }
    forbidden: ClassVar[Mapping[str, str]] = {
        **ContainerOptions.forbidden,
        "api_key": "a key goes in `env`, under the provider's own variable, such as ANTHROPIC_API_KEY",
        "base_url": "a base URL goes in `env`, under the provider's own variable, such as OPENAI_BASE_URL",
    }

    provider: Text = Field(min_length=1)
    """`claude`, `openai` or `gemini`; any name with an `image` of your own."""
    prompt: Text = Field(min_length=1)
    model: Text | None = None
    """A model's id, or a short name such as `sonnet`."""
    max_tokens: PositiveInt = 4096
    """The most tokens in the response."""
    image: ImageName | None = None
    """Runs in place of the built-in runner."""

    @classmethod
    def plan(cls, config: JsonObject, planner: Planner) -> Plan:
        provider = config["provider"]
        if "image" not in config and provider not in PROVIDERS and not planner.has_reference(provider):
            planner.refuse("provider", _unknown(provider))
        return Plan(route=cls.route)

    @model_validator(mode="after")
    def _check_provider(self) -> Self:
        if self.image is None and self.provider not in PROVIDERS:
            raise ValueError(_unknown(self.provider))
        return self

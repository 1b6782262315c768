"""The settings of containers and agents."""

from pydantic import Field

from orchestrator.model.base import Model

SHORT_MODEL_NAMES = {
    "haiku": "claude-haiku-5-5",
    "sonnet": "claude-sonnet-5-5",
    "opus": "claude-opus-5-5",
    "flash": "gemini-flash-latest",
    "pro": "gemini-pro-latest",
    # A provider's own name stands for the model of a task that names none.
    "claude": "sonnet",
    "openai": "gpt-5.5",
    "gemini": "flash",
}


class ContainerSettings(Model):
    container_networks: list[str] = Field(default_factory=lambda: ["bridge", "none"], min_length=1)
    """The networks that tasks may name. The first is the default."""
    agent_base_image: str = "docker.io/library/python:3.13-slim"
    """The image that the agent runner is put into. It needs `python3`, 3.11 or later."""
    agent_models: dict[str, str] = Field(default_factory=dict)
    """More short model names, with their ids. A provider's name sets its default model."""
    agent_local_servers: bool = True
    """Whether an agent's base URL may name a server on the worker's loopback."""

    def agent_model_id(self, name: str) -> str:
        names = SHORT_MODEL_NAMES | self.agent_models
        while name in names:
            name = names.pop(name)
        return name

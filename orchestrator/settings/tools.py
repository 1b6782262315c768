"""The settings of tools."""

from orchestrator.model.base import Model


class ToolSettings(Model):
    pass

"""The settings of containers and agents."""

from orchestrator.model.base import Model


class ContainerSettings(Model):
    pass

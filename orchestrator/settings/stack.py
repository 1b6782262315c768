"""The settings of the one-machine stack and Flower."""

from orchestrator.model.base import Model


class StackSettings(Model):
    pass

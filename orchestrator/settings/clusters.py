"""The settings of clusters."""

from orchestrator.model.base import Model


class ClusterSettings(Model):
    pass

"""The settings of integrations."""

from orchestrator.model.base import Model


class IntegrationSettings(Model):
    pass

"""The settings of the API's listener and keys."""

from orchestrator.model.base import Model


class AccessSettings(Model):
    pass

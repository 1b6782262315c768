"""What the config file adds to the catalog for tools."""

from orchestrator.model.base import JsonObject
from orchestrator.model.catalog import Kind
from orchestrator.model.credential import credential_key
from orchestrator.settings import Settings


def declared_for_tools(settings: Settings) -> dict[Kind, dict[str, JsonObject]]:
    """Each kind's entries replace the catalog's."""
    return {
        "credential": {
            credential_key(each.organization, each.name): each.model_dump(mode="json")
            for each in settings.credentials
        },
    }

"""Keys for object storage, which a location names as `s3://{name}@bucket/`."""

from pydantic import ConfigDict, Field

from orchestrator.model.base import Model
from orchestrator.model.queue import DEFAULT_ORGANIZATION, Organization, SecretSource


class Credential(Model):
    """It holds where the keys are, never the keys: a worker reads them."""

    model_config = ConfigDict(extra="forbid")

    name: str = Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_.-]*$", max_length=200)
    organization: Organization = DEFAULT_ORGANIZATION
    """Only this organization's flows may use it."""
    access_key_id: SecretSource
    secret_access_key: SecretSource
    endpoint_url: str | None = Field(None, pattern=r"^https?://")
    """For a store other than Amazon's."""
    region: str | None = None


def credential_key(organization: str, name: str) -> str:
    """Its name in the catalog. Two organizations may use the same name."""
    return f"{organization}/{name}"

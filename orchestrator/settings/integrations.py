"""The settings of integrations, and the limits on what an HTTP service may answer."""

from pathlib import Path

from pydantic import AliasChoices, Field, PositiveInt

from orchestrator.model.base import Model
from orchestrator.settings.limits import GIB, MIB


class IntegrationSettings(Model):
    integrations_dir: Path | None = Field(
        None, validation_alias=AliasChoices("integrations_dir", "TASKED_INTEGRATIONS_DIR")
    )
    """A directory of `.json` definitions, which add to the shipped ones or replace them."""
    token_cache: Path | None = Field(None, validation_alias=AliasChoices("token_cache", "TASKED_TOKEN_CACHE"))
    """Where a host's workers share OAuth2 tokens; by default `tokens.db` in the data directory."""
    max_response_bytes: PositiveInt = GIB
    """Of an HTTP response, decompressed. Only its start is kept in memory."""
    max_json_response_bytes: PositiveInt = 16 * MIB
    """Of a response that is read as JSON: a remote executor's answer, or one page of an integration's."""

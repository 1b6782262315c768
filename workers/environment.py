"""The environment that tasks inherit: the worker's own, less every credential."""

from collections.abc import Mapping

from orchestrator.model.credential import Credential
from orchestrator.settings import Settings
from orchestrator.store import Store

HARMLESS = ("SKIRRET_URL", "SKIRRET_PUBLIC_URL")
S3_CREDENTIALS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")


class Environment:
    def __init__(self, settings: Settings, store: Store, variables: Mapping[str, str]) -> None:
        own = S3_CREDENTIALS if settings.file_store_url.startswith("s3://") else ()
        self._store = store
        self._variables = {
            name: value
            for name, value in variables.items()
            if name not in own and (name in HARMLESS or not name.upper().startswith("SKIRRET_"))
        }
        self._revision: str | None = None
        self._inherited: dict[str, str] = {}

    def inherited(self, revision: str) -> Mapping[str, str]:
        """`revision` comes with each claim, and changes when a queue or a credential does."""
        if revision != self._revision:
            credentials = map(Credential.model_validate, self._store.catalog.all("credential").values())
            hidden = self._store.queues.secret_variables() | {
                source.env for each in credentials for source in (each.access_key_id, each.secret_access_key)
            }
            self._inherited = {name: value for name, value in self._variables.items() if name not in hidden}
            self._revision = revision
        return self._inherited

"""What a slot keeps from one attempt to the next."""

import functools
from collections.abc import Mapping

from orchestrator.coordinator import Coordinator
from orchestrator.model.queue import QueueConfig
from orchestrator.settings import Settings
from orchestrator.store import Store
from orchestrator.store.records import FlowInfo
from workers.environment import Environment
from workers.executors.interface import Host
from workers.files import WorkerFiles
from workers.loading import Executors
from workers.masking import Masker
from workers.processes import Launcher


class Equipment:
    def __init__(self, settings: Settings, installation: str, variables: Mapping[str, str]) -> None:
        self.settings = settings
        self.host = Host(settings, installation)
        self.files = WorkerFiles(settings, Store(settings))
        self.store = Store(settings, self.files.blobs)
        self.coordinator = Coordinator(settings, self.store)
        self.environment = Environment(settings, self.store, variables)
        self.executors = Executors()
        self.launcher = Launcher()
        self.api_url = (settings.public_url or settings.url or settings.listen_url).rstrip("/")
        self.queue_config = functools.lru_cache(64)(QueueConfig.model_validate_json)
        self.flow_info = functools.lru_cache(64)(FlowInfo.model_validate_json)
        self.definition = functools.lru_cache(32)(self.store.attempts.definition)

    def masker(self, secrets: Mapping[str, str]) -> Masker:
        """All of a queue's secrets are masked, whether or not the task names them."""
        masker = Masker()
        for value in secrets.values():
            masker.add(value)
        return masker

"""The store's parts, on one connection."""

from functools import cached_property

from orchestrator.files.blobs import Blobs
from orchestrator.files.store import FileStore
from orchestrator.settings import Settings
from orchestrator.store.attempts import Attempts
from orchestrator.store.catalog import StoredCatalog
from orchestrator.store.connection import Connection
from orchestrator.store.events import Events
from orchestrator.store.fleet import Fleet
from orchestrator.store.flows import Flows
from orchestrator.store.installation import Installation, load_installation
from orchestrator.store.logs import Logs
from orchestrator.store.outputs import Outputs
from orchestrator.store.queues import Queues
from orchestrator.store.schedules import Schedules
from orchestrator.store.sweeps import Sweeps
from orchestrator.store.tasks import Tasks
from orchestrator.store.tokens import Tokens
from orchestrator.store.transitions import Transitions
from orchestrator.store.trash import Trash
from orchestrator.store.watches import Watches


class Store:
    """Connects on first use, and is safe across threads and forks."""

    def __init__(self, settings: Settings, blobs: Blobs | None = None) -> None:
        self.connection = Connection(settings.store_url)
        self.blobs: Blobs = blobs or FileStore(settings)
        self.outputs = Outputs(self.connection, self.blobs, settings.max_inline_bytes // 2)
        self.logs = Logs(self.connection, self.blobs, settings.max_inline_bytes // 2)
        self.transitions = Transitions(self.connection, self.outputs)
        self.attempts = Attempts(self.connection, self.outputs)
        self.watches = Watches(self.connection, self.outputs)
        self.sweeps = Sweeps(self.connection, settings.lease_secs)
        self.queues = Queues(self.connection)
        self.flows = Flows(self.connection)
        self.fleet = Fleet(self.connection)
        self.tasks = Tasks(self.connection, self.outputs, self.fleet)
        self.events = Events(self.connection, self.outputs)
        self.catalog = StoredCatalog(self.connection)
        self.schedules = Schedules(self.connection)
        self.trash = Trash(self.connection)

    @cached_property
    def installation(self) -> Installation:
        return load_installation(self.connection)

    @cached_property
    def tokens(self) -> Tokens:
        return Tokens(self.connection, self.installation)

    def ping(self) -> None:
        with self.connection.redis() as client:
            client.ping()

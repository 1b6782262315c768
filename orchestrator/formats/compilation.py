"""What is gathered while one document is compiled."""

import hashlib
import json
from dataclasses import dataclass, field

from orchestrator.formats.context import CompileContext
from orchestrator.formats.dialect import Draft
from orchestrator.formats.problems import Report, quoted
from orchestrator.formats.spelling import did_you_mean
from orchestrator.model.base import JsonObject
from orchestrator.model.catalog import Catalog, Kind
from orchestrator.model.flow import Plan


@dataclass(frozen=True, slots=True)
class Mention:
    """A task that a reference or a condition names."""

    names: tuple[str, ...]
    """The ids that it could mean, the best first."""
    place: str
    is_certain: bool = True
    """False if it may as well mean a task of a child flow that is not known yet."""


@dataclass(slots=True)
class Entry:
    """A task that was checked by itself, and is yet to be linked to the others."""

    draft: Draft
    fields: JsonObject
    """As `Task` takes them, but with ids as written."""
    plan: Plan | None
    """None if the task was refused."""
    mentions: list[Mention]
    family: str
    """The id of the written task that it is, or is a part of."""


class CachedCatalog:
    """Thousands of tasks may name one definition, and all must get the same."""

    def __init__(self, catalog: Catalog) -> None:
        self.complete = catalog.complete
        self._catalog = catalog
        self._definitions: dict[tuple[Kind, str], JsonObject | None] = {}
        self._names: dict[Kind, list[str]] = {}

    def get(self, kind: Kind, name: str) -> JsonObject | None:
        if (kind, name) not in self._definitions:
            self._definitions[kind, name] = self._catalog.get(kind, name)
        return self._definitions[kind, name]

    def names(self, kind: Kind) -> list[str]:
        if kind not in self._names:
            self._names[kind] = self._catalog.names(kind)
        return self._names[kind]


@dataclass(slots=True)
class Compilation:
    context: CompileContext
    report: Report = field(default_factory=Report)
    is_rehearsal: bool = False
    """A child flow, checked with its parent: its queue is unknown, and it may name the parent's tasks."""
    definitions: dict[str, JsonObject] = field(default_factory=dict)
    secrets: dict[str, None] = field(default_factory=dict)
    outer_mentions: list[Mention] = field(default_factory=list)
    """In a rehearsal, the mentions of tasks that the child does not have."""
    _latest_plans: dict[str, Plan] = field(default_factory=dict)

    def shared(self, executor: str, plan: Plan) -> Plan:
        """An equal plan that other tasks use already, if there is one: most of a large flow's are alike."""
        latest = self._latest_plans.get(executor)
        if latest is not plan and (latest is None or vars(latest) != vars(plan)):
            latest = self._latest_plans[executor] = plan
        return latest

    def keep(self, definition: JsonObject) -> str:
        text = json.dumps(definition, sort_keys=True, separators=(",", ":"))
        key = hashlib.sha256(text.encode()).hexdigest()[:24]
        self.definitions.setdefault(key, definition)
        return key

    def use_secret(self, name: str, place: str, *, is_required: bool = True) -> None:
        self.secrets[name] = None
        queue = self.context.queue
        if not is_required or self.context.ad_hoc or self.is_rehearsal:
            return
        if queue is None:
            self.report.warn(place, f"cannot check here that the queue declares the secret {quoted(name)}")
        elif name not in queue.secrets:
            self.report.refuse(
                place, f"the queue declares no secret {quoted(name)}{did_you_mean(name, queue.secrets)}"
            )

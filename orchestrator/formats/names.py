"""Which task an id or a pattern means: one of the document's own first, then one already in the flow."""

import functools
from collections.abc import Iterable, Sequence

from orchestrator.formats.compilation import Compilation, Entry
from orchestrator.formats.context import KnownTasks
from orchestrator.formats.problems import quoted
from orchestrator.formats.spelling import did_you_mean
from orchestrator.formats.wildcards import IdIndex
from orchestrator.model.flow import Task

_COMPARISONS_PER_DEPENDENCY = 4


class Names:
    """The ids of a whole flow."""

    prefix = ""

    def __init__(self, compilation: Compilation) -> None:
        self._report = compilation.report
        self._max_comparisons = _COMPARISONS_PER_DEPENDENCY * max(
            compilation.context.limits.max_dependencies, 10**6
        )
        self.owners: dict[str, Entry] = {}
        """By whole id, each of the document's tasks; for a declared output, its generator."""

    def declare(self, entries: Sequence[Entry]) -> list[Entry]:
        """Returns the entries that have an id of their own."""
        named = [each for each in entries if each.family and self._claim(each.fields["id"], each, "id")]
        for entry in named:
            if "spawn_output" in entry.fields:
                names = dict.fromkeys(entry.fields["spawn_output"])
                own = entry.fields["id"]
                entry.fields["spawn_output"] = [
                    name for name in names if self._claim(f"{own}/{name}", entry, "spawn_output")
                ]
        return named

    def find(self, name: str) -> str | None:
        return name if name in self.owners else None

    def matching(self, pattern: str, entry: Entry) -> list[str]:
        return self._not_own(self._whole_ids.matching(pattern), entry)

    def suggestion(self, name: str) -> str:
        return did_you_mean(name, self._written_ids())

    def _written_ids(self) -> Iterable[str]:
        return self.owners

    @functools.cached_property
    def _whole_ids(self) -> IdIndex:
        return IdIndex(self.owners, self._max_comparisons)

    def _not_own(self, ids: Iterable[str], entry: Entry) -> list[str]:
        return [each for each in ids if each not in self.owners or self.owners[each].family != entry.family]

    def _claim(self, name: str, entry: Entry, key: str) -> bool:
        owner = self.owners.setdefault(self.prefix + name, entry)
        if owner is not entry:
            message = f"the id {quoted(name)} is already used by {owner.draft.place}"
            self._report.refuse(entry.draft.locate(key), message, "invalid_graph")
        return owner is entry


class GeneratedNames(Names):
    """The ids that a generator's tasks can use."""

    def __init__(
        self, compilation: Compilation, generator: Task, known: KnownTasks, *, prefixed: bool
    ) -> None:
        super().__init__(compilation)
        self.prefix = f"{generator.id}/" if prefixed else ""
        self._generator = generator
        self._known = known
        self._existing: set[str] = set()

    def declare(self, entries: Sequence[Entry]) -> list[Entry]:
        named = super().declare(entries)
        promised = self._generator.promised_ids()
        wanted = {name for entry in entries for name in entry.fields.get("depends_on", ())}
        wanted.update(name for entry in entries for mention in entry.mentions for name in mention.names)
        outside = [
            each for name in wanted if self.prefix + name not in self.owners for each in self._readings(name)
        ]
        self._existing = self._known.existing([*self.owners, *outside]).difference(promised)
        for taken in self._existing.intersection(self.owners):
            place = self.owners[taken].draft.locate("id")
            self._report.refuse(place, f"the flow already has a task {quoted(taken)}", "invalid_graph")
        for name, whole in zip(self._generator.spawn_output, promised, strict=True):
            if whole not in self.owners:
                message = (
                    f"spawn_output declares {quoted(name)}, but no task has that id{self.suggestion(name)}"
                )
                self._report.refuse("", message, "invalid_graph")
        return named

    def find(self, name: str) -> str | None:
        if self.prefix + name in self.owners:
            return self.prefix + name
        return next(
            (each for each in self._readings(name) if each in self._existing or each in self.owners), None
        )

    def matching(self, pattern: str, entry: Entry) -> list[str]:
        short = self._short_ids.matching(pattern) if self.prefix else []
        return self._not_own([self.prefix + each for each in short], entry) or super().matching(
            pattern, entry
        )

    def _readings(self, name: str) -> list[str]:
        """A whole id, or else the short id of one of the generator's siblings."""
        above = self._generator.generated_by
        return [name, f"{above}/{name}"] if above else [name]

    def _written_ids(self) -> Iterable[str]:
        return [*(each.removeprefix(self.prefix) for each in self.owners), *self._all_existing]

    @functools.cached_property
    def _all_existing(self) -> list[str]:
        return self._known.all_ids()

    @functools.cached_property
    def _short_ids(self) -> IdIndex:
        return IdIndex((each.removeprefix(self.prefix) for each in self.owners), self._max_comparisons)

    @functools.cached_property
    def _whole_ids(self) -> IdIndex:
        return IdIndex(dict.fromkeys([*self._all_existing, *self.owners]), self._max_comparisons)

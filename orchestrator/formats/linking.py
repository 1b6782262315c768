"""Joins checked tasks into a graph: dependencies, patterns, the tasks that references name, and cycles."""

from collections.abc import Sequence

from orchestrator.formats.bounds import too_many_dependencies
from orchestrator.formats.compilation import Compilation, Entry, Mention
from orchestrator.formats.graph import not_upstream, upstream_first
from orchestrator.formats.names import Names
from orchestrator.formats.problems import quoted
from orchestrator.formats.spelling import misspelt
from orchestrator.formats.wildcards import is_pattern
from orchestrator.model.flow import Plan, Task

MAX_CYCLE_SHOWN = 20


class Linker:
    def __init__(
        self, entries: Sequence[Entry], names: Names, compilation: Compilation, *, used: int = 0
    ) -> None:
        """`used` counts the dependencies that the flow has already."""
        self._names = names
        self._compilation = compilation
        self._report = compilation.report
        self._dependencies_left = compilation.context.limits.max_dependencies - used
        self._inherited_keys: dict[tuple[str, ...], str] = {}
        self.entries = {names.prefix + each.fields["id"]: each for each in names.declare(entries)}
        self.graph: dict[str, list[str]] = {}
        self.reads: dict[str, dict[str, str]] = {}
        self._read_at: dict[tuple[str, str], str] = {}
        for task_id, entry in self.entries.items():
            self.graph[task_id] = self._dependencies(entry)
            for name in entry.fields.get("spawn_output", ()):
                self.graph[f"{task_id}/{name}"] = [task_id]
            if entry.mentions:
                self._read(task_id, entry)

    def add_dependency(self, task_id: str, dependency: str) -> None:
        self._spend(1)
        self.graph[task_id].append(dependency)

    def finish(self, generator: Task | None = None) -> list[Task]:
        """The tasks in the order written. Raises if anything at all was refused."""
        order = self._order()
        if order and self._add_implied(order):
            self._order()
        self._report.check()
        lineage = {"generated_by": generator.id, "depth": generator.depth + 1} if generator else {}
        tasks = []
        for task_id, entry in self.entries.items():
            fields = {
                **entry.fields,
                **lineage,
                "id": task_id,
                "depends_on": self.graph[task_id],
                "plan": entry.plan,
            }
            if task_id in self.reads:
                fields["reads"] = self.reads[task_id]
            tasks.append(Task.model_validate(fields))
        return tasks

    def _dependencies(self, entry: Entry) -> list[str]:
        if not (written := entry.fields.get("depends_on")):
            return []
        found: dict[str, None] = {}
        for name in dict.fromkeys(written):
            if whole := self._names.find(name):
                found[whole] = None
            elif is_pattern(name) and (matches := self._names.matching(name, entry)):
                found.update(dict.fromkeys(matches))
            else:
                self._report.refuse(entry.draft.locate("depends_on"), self._absence(name), "invalid_graph")
        self._spend(len(found))
        return list(found)

    def _absence(self, name: str) -> str:
        generator, _, output = name.rpartition("/")
        owner = self._names.owners.get(self._names.prefix + generator)
        is_spawned = owner is not None and owner.fields.get("executor") == "spawn"
        if is_pattern(name):
            remedy = (
                f"; of what {quoted(generator)} generates, it sees only the spawn_output"
                if is_spawned
                else ""
            )
            return f"the pattern {quoted(name)} matches no other task{remedy}"
        remedy = self._names.suggestion(name)
        if owner and is_spawned and not misspelt(output, owner.fields.get("spawn_output", ())):
            remedy = f"; add {quoted(output)} to the spawn_output of {quoted(generator)}"
        return f"there is no task {quoted(name)}{remedy}"

    def _spend(self, dependencies: int) -> None:
        self._dependencies_left -= dependencies
        if self._dependencies_left < 0:
            raise too_many_dependencies(self._compilation.context.limits)

    def _read(self, task_id: str, entry: Entry) -> None:
        reads = self.reads[task_id] = {}
        inherited: dict[str, None] = {}
        for mention in entry.mentions:
            for name in mention.names:
                if whole := self._names.find(name):
                    if whole != task_id:
                        reads[name] = whole
                        self._read_at.setdefault((task_id, whole), mention.place)
                    elif mention.is_certain:
                        self._report.refuse(
                            mention.place, "a task cannot use its own output", "invalid_graph"
                        )
                    break
                if name in self._compilation.context.inherited:
                    inherited[name] = None
                    break
            else:
                self._unknown(mention, entry)
        if inherited and entry.plan:
            entry.plan = self._with_inherited(entry.plan, tuple(sorted(inherited)))

    def _unknown(self, mention: Mention, entry: Entry) -> None:
        if self._compilation.is_rehearsal:
            self._compilation.outer_mentions.append(mention)
        elif mention.is_certain:
            message = self._absence(mention.names[-1])
            if entry.fields.get("executor") == "spawn" and mention.place.endswith("command"):
                message += " (to print a reference for a generated task, start it with $$)"
            self._report.refuse(mention.place, message, "invalid_graph")

    def _with_inherited(self, plan: Plan, names: tuple[str, ...]) -> Plan:
        if names not in self._inherited_keys:
            outputs = self._compilation.context.inherited
            self._inherited_keys[names] = self._compilation.keep({name: outputs[name] for name in names})
        return plan.model_copy(
            update={"definitions": {**plan.definitions, "inherited": self._inherited_keys[names]}}
        )

    def _add_implied(self, order: list[str]) -> bool:
        """A task must wait for each task whose output it uses."""
        indirect = []
        for task_id, reads in self.reads.items():
            direct = set(self.graph[task_id])
            indirect += [(task_id, each) for each in dict.fromkeys(reads.values()) if each not in direct]
        missing = not_upstream(self.graph, order, indirect) if indirect else set()
        for task_id, target in filter(missing.__contains__, indirect):
            self.add_dependency(task_id, target)
            message = f"{quoted(target)} is not upstream of this task, so it was added as a dependency"
            self._report.warn(self._read_at[task_id, target], message)
        return bool(missing)

    def _order(self) -> list[str]:
        """Upstream first, or nothing if there is a cycle."""
        cycles: list[list[str]] = []
        order = upstream_first(self.graph, cycles)
        for cycle in cycles:
            start = next((index for index, each in enumerate(cycle) if each in self.entries), 0)
            cycle = [*cycle[start:-1], *cycle[: start + 1]]
            entry = self.entries.get(cycle[0])
            if len(cycle) > MAX_CYCLE_SHOWN:
                cycle = [*cycle[:8], f"... {len(cycle) - 16:,} more ...", *cycle[-8:]]
            subject = (
                "a task depends on itself, a cycle" if len(cycle) == 2 else "the dependencies form a cycle"
            )
            place = entry.draft.locate("depends_on") if entry else ""
            self._report.refuse(place, f"{subject}: {' -> '.join(cycle)}", "invalid_graph")
        return [] if cycles else order

"""The compiler as an executor's config sees it, for one task."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from orchestrator.errors import InvalidInput
from orchestrator.expressions.references import has_reference, texts_in
from orchestrator.expressions.shapes import DATA
from orchestrator.formats.child_flows import check_child_flow
from orchestrator.formats.compilation import Compilation, Mention
from orchestrator.formats.fields import FieldCheck, Found
from orchestrator.formats.problems import join_place, quoted
from orchestrator.formats.spelling import did_you_mean, misspelt
from orchestrator.model.base import Json, JsonObject
from orchestrator.model.catalog import Catalog
from orchestrator.model.executors.base import Part
from orchestrator.model.executors.registry import built_in_executors, config_class
from orchestrator.model.flow import Origin, Plan

MAX_WRAPPING = 8


@dataclass(slots=True)
class TaskPlanner:
    compilation: Compilation
    task_id: str
    executor: str
    locate: Callable[[str], str]
    """From a place in the task to the user's own."""
    base: str = "config"
    """The place of this executor's config in the task."""
    params: Json = None
    wrapping: int = 0
    mentions: list[Mention] = field(default_factory=list)
    resolves: bool = False
    """Whether any reference was seen."""
    own_timeout_secs: int | None = None

    @property
    def catalog(self) -> Catalog:
        return self.compilation.context.catalog

    @property
    def origin(self) -> Origin:
        return self.compilation.context.origin

    @property
    def organization(self) -> str:
        return self.compilation.context.organization

    @property
    def timeout_secs(self) -> int | None:
        queue = self.compilation.context.queue
        return queue.timeout_secs if queue and self.own_timeout_secs is None else self.own_timeout_secs

    def refuse(self, place: str, message: str) -> None:
        self.compilation.report.refuse(self._place([place]), message)

    def warn(self, place: str, message: str) -> None:
        self.compilation.report.warn(self._place([place]), message)

    def has_reference(self, value: Json) -> bool:
        return has_reference(value, params=self.params is not None)

    def keep(self, definition: JsonObject) -> str:
        return self.compilation.keep(definition)

    def will_resolve(self, value: Json, place: str) -> None:
        check = self._field_check()
        check.walk(value, DATA, (place,))
        self._note(check.found)

    def child_flow(self, document: Json, place: str) -> Json:
        if self.params is not None and any("${params." in text for text in texts_in(document)):
            self.refuse(place, "a child flow cannot use a tool's parameters")
        return check_child_flow(document, self._place([place]), self.compilation, self.mentions)

    def plan(self, executor: str, config: JsonObject, place: str, *, params: Json = None) -> Plan:
        if self.wrapping >= MAX_WRAPPING:
            self.refuse(place, f"executors wrap each other more than {MAX_WRAPPING} deep")
            return Plan(route="control")
        base = join_place(self.base, [place])
        inner = replace(self, executor=executor, base=base, wrapping=self.wrapping + 1)
        inner.params = self.params if params is None else params
        cleaned = inner.check(config)
        if cleaned is None:
            return Plan(route="control")
        plan = inner.plan_checked(cleaned)
        config.clear()
        config.update(cleaned)
        return plan.model_copy(update={"instant": False}) if inner.resolves else plan

    def check(self, config: JsonObject) -> JsonObject | None:
        """The config as it should be stored, or None if it does not fit its executor."""
        check = self._field_check()
        if self.executor in built_in_executors() or self._is_integration():
            cleaned = check.check(config, config_class(self.executor))
        else:
            cleaned = None
            check.walk(config, DATA, ())
        self._note(check.found)
        return None if check.faulty else cleaned

    def expand(self, config: JsonObject) -> Sequence[Part] | None:
        return config_class(self.executor).expand(config, self)

    def plan_checked(self, config: JsonObject) -> Plan:
        try:
            return config_class(self.executor).plan(config, self)
        except InvalidInput as error:
            if self.compilation.report.is_full:
                raise
            self.compilation.report.refuse(self._place([]), error.message, error.code)
            return Plan(route="control")

    def _is_integration(self) -> bool:
        if self.catalog.get("integration", self.executor) is not None:
            return True
        report, name = self.compilation.report, quoted(self.executor)
        place = self.locate(
            self.base.removesuffix("config") + "executor" if self.base.endswith("config") else self.base
        )
        known = [*built_in_executors(), *self.catalog.names("integration")]
        if self.catalog.complete or misspelt(self.executor, known):
            report.refuse(
                place, f"there is no executor {name}{did_you_mean(self.executor, known)}", "no_executor"
            )
            return False
        report.warn(
            place, f"{name} is not a built-in executor; the server must have an integration of that name"
        )
        return True

    def _field_check(self) -> FieldCheck:
        return FieldCheck(self.compilation.report, self._place, live=True, params=self.params is not None)

    def _place(self, path: Iterable[str | int]) -> str:
        return self.locate(join_place(self.base, path))

    def _note(self, references: list[Found]) -> None:
        for found in references:
            self.resolves = True
            reference, place = found.reference, self._place(found.path)
            if reference.root == "tasks":
                self.mentions.append(Mention(reference.names, place))
                continue
            if reference.root == "secrets":
                self.compilation.use_secret(reference.names[0], place)
            if found.is_stored and (
                reference.root == "secrets" or self._holds_secret(reference.readings[0][0])
            ):
                self.compilation.report.refuse(place, "this field is stored, so it must not hold a secret")

    def _holds_secret(self, parameter: str) -> bool:
        value = self.params.get(parameter) if isinstance(self.params, dict) else self.params
        return any("${secrets." in text.replace("$${", "") for text in texts_in(value))

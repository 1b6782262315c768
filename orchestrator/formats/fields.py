"""Checks an object against a model as far as it can be before its references are resolved."""

from collections.abc import Callable
from dataclasses import dataclass, field

from pydantic import BaseModel, ValidationError

from orchestrator.expressions.references import (
    ExpressionError,
    Path,
    Reference,
    Template,
    has_reference,
    near_miss,
    parse_template,
    sole_reference,
)
from orchestrator.expressions.shapes import DATA, Shape, shape_of
from orchestrator.expressions.shell.script import check_script, script_index
from orchestrator.formats.problems import Report, describe, quoted
from orchestrator.formats.spelling import did_you_mean
from orchestrator.model.base import Json, JsonObject

Locate = Callable[[Path], str]

_COMMAND = Shape("text", "shell")
_COLLECTIONS = ("list", "map", "model")
# One level too deep, they would be ignored, and the task would run too early or too often.
_TASK_KEYS = frozenset(
    {"depends_on", "condition", "timeout_secs", "retries", "backoff", "spawn_output", "pool", "input"}
)


@dataclass(frozen=True, slots=True)
class Found:
    reference: Reference
    path: Path
    is_stored: bool


@dataclass(slots=True)
class FieldCheck:
    report: Report
    locate: Locate
    live: bool = False
    """Whether references count."""
    params: bool = False
    found: list[Found] = field(default_factory=list)
    faulty: set[str | int] = field(default_factory=set)
    """The keys of the object under which something was refused."""
    _unknown: set[Path] = field(default_factory=set)

    def check(self, written: JsonObject, model: type[BaseModel]) -> JsonObject:
        """A copy with unknown keys and nulls left out, and scalars of the type that they stand for."""
        cleaned = self._object(written, shape_of(model), ())
        try:
            model.__pydantic_validator__.validate_python(cleaned)
        except ValidationError as error:
            above = {path[:length] for path in self._unknown for length in range(len(path))}
            for finding in error.errors(include_url=False, include_input=False):
                path = finding["loc"]
                is_unknown = any(path[:length] in self._unknown for length in range(len(path) + 1))
                if not is_unknown and not (path in above and finding["type"] == "value_error"):
                    self._refuse(path, describe(finding))
        return cleaned

    def walk(self, value: Json, shape: Shape, path: Path) -> Json:
        if shape.kind == "deferred":
            return _copy(value) if self.live else value
        if shape.kind == "union":
            if self.live and has_reference(value, params=self.params):
                self._unknown.add(path)
            shape = shape.option_for(value)
        if shape.kind == "data":
            return self._data(value, path) if self.live else value
        if isinstance(value, dict):
            return self._object(value, shape, path) if shape.kind in ("model", "map") else value
        if isinstance(value, list):
            return self._list(value, shape, path) if shape.kind == "list" else value
        if isinstance(value, str):
            if "\0" in value:
                self._refuse(path, "must not hold a NUL character")
            if shape.use == "shell":
                value = value.replace("\r\n", "\n")
            if self.live and "${" in value and self._holds_reference(value, shape, path):
                return value
        if shape.kind == "list" and shape.use != "argv" and value is not None and not isinstance(value, bool):
            return self._list([value], shape, path)
        if isinstance(value, bool) and shape.kind in ("integer", "number"):
            self._refuse(path, "must be a number")
        return shape.coerce(value)

    def _object(self, written: JsonObject, shape: Shape, path: Path) -> JsonObject:
        cleaned = {}
        for key, value in written.items():
            if inner := shape.fields.get(key):
                # Most fields are plain text, which has nothing to convert or to find in it.
                if inner.kind == "text" and type(value) is str and "${" not in value and value.isprintable():
                    cleaned[key] = value
                elif value is not None:
                    cleaned[key] = self.walk(value, inner, (*path, key))
            elif shape.kind == "map":
                cleaned[key] = self.walk(value, shape.inner[0], (*path, key))
            elif key in shape.forbidden:
                self._refuse((*path, key), shape.forbidden[key])
            elif shape.extra == "allow":
                cleaned[key] = self.walk(value, DATA, (*path, key))
            elif self.live and not path and key in _TASK_KEYS:
                self._refuse((key,), "this belongs to the task, beside `config`")
            elif shape.extra == "forbid" and not key.startswith("x-"):
                self._refuse((*path, key), f"unknown key {quoted(key)}{did_you_mean(key, shape.fields)}")
            elif right := self.report.unknown_key(self.locate((*path, key)), key, shape.fields, shape.hints):
                # The key that was meant need not be reported as missing too.
                self.faulty.add(path[0] if path else right)
                if right not in written:
                    self._unknown.add((*path, right))
        return cleaned

    def _list(self, written: list[Json], shape: Shape, path: Path) -> list[Json]:
        script = script_index(written) if shape.use == "argv" else None
        item = shape.inner[0]
        if item.kind == "text" and not self.live and set(map(type, written)) <= {str}:
            return written
        cleaned = []
        for index, each in enumerate(written):
            cleaned.append(self.walk(each, _COMMAND if index == script else item, (*path, index)))
            # A report gives up after so many problems; pydantic would first gather millions.
            if item.kind == "text" and not isinstance(cleaned[-1], str):
                self._refuse((*path, index), "must be text")
        return cleaned

    def _data(self, value: Json, path: Path) -> Json:
        if isinstance(value, str):
            if "${" in value:
                self._holds_reference(value, DATA, path)
        elif isinstance(value, dict | list):
            for key, each in value.items() if isinstance(value, dict) else enumerate(value):
                if isinstance(each, dict | list) or (isinstance(each, str) and "${" in each):
                    self._data(each, (*path, key))
        return value

    def _holds_reference(self, text: str, shape: Shape, path: Path) -> bool:
        if slip := near_miss(text):
            advice = "a reference is ${tasks.ID.output.PATH} or ${secrets.NAME}"
            self.report.warn(self.locate(path), f"{quoted(slip)} stays as it is; {advice}")
        template: Template = []
        try:
            template = parse_template(text, params=self.params)
            if shape.use == "shell" and "\0" not in text:
                check_script(template)
        except ExpressionError as error:
            self._refuse(path, str(error))
        references = dict.fromkeys(each for each in template if isinstance(each, Reference))
        self.found.extend(Found(each, path, shape.use == "stored") for each in references)
        is_unknown = bool(references) and (shape.kind not in _COLLECTIONS or bool(sole_reference(template)))
        if is_unknown:
            self._unknown.add(path)
        return is_unknown

    def _refuse(self, path: Path, message: str) -> None:
        self._unknown.add(path)
        self.faulty.add(path[0] if path else "")
        self.report.refuse(self.locate(path), message)


def _copy(value: Json) -> Json:
    """A YAML alias shares one object between tasks, and each task's plan may change its own."""
    if isinstance(value, dict):
        return {key: _copy(each) for key, each in value.items()}
    return [_copy(each) for each in value] if isinstance(value, list) else value

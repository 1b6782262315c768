"""From a stored config to the one that an executor runs: every reference replaced, in one pass."""

from dataclasses import replace

from pydantic import ValidationError

from orchestrator.errors import InvalidInput
from orchestrator.expressions.paths import MISSING, Navigator, value_text
from orchestrator.expressions.references import (
    ExpressionError,
    Path,
    Reference,
    Template,
    parse_template,
    sole_reference,
)
from orchestrator.expressions.scope import Scope
from orchestrator.expressions.shapes import DATA, Shape, shape_of
from orchestrator.expressions.shell.script import render_script, script_index
from orchestrator.expressions.urls import render_url
from orchestrator.formats.problems import join_place, problems_of, refusal, summary
from orchestrator.model.base import Json, JsonObject
from orchestrator.model.executors.base import ExecutorConfig
from orchestrator.model.executors.registry import config_class
from orchestrator.tools.builtin import GET

# A few thousand references to one large output would otherwise exhaust a worker's memory.
MAX_RESOLVED_CHARACTERS = 256 * 1024 * 1024

_COMMAND = Shape("text", "shell")
_DOWNLOAD = Shape("model", fields={"location": Shape("text", "location")})
_ALWAYS_TEXT = ("text", "headers", "argv", "stored")


def resolve_config(executor: str, config: JsonObject, scope: Scope) -> ExecutorConfig:
    model = config_class(executor)
    shape = shape_of(model)
    if executor == "tool" and config.get("tool") == GET:
        shape = replace(shape, fields={**shape.fields, "parameters": _DOWNLOAD})
    resolved = _Resolver(scope).walk(config, shape, ("config",))
    try:
        return model.model_validate(resolved)
    except ValidationError as error:
        problems = problems_of(error, "config")
        raise InvalidInput("invalid_flow", summary(problems), problems) from None


def resolve_data(value: Json, scope: Scope) -> Json:
    return _Resolver(scope).walk(value, DATA, ())


class _Resolver:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._navigator = Navigator()
        self._characters = 0

    def walk(self, value: Json, shape: Shape, path: Path, *, live: bool = True) -> Json:
        """`live` is false within a value that a reference gave, whose text is never looked at again."""
        if shape.kind == "deferred" or (shape.kind == "data" and not live):
            return value
        if live and isinstance(value, str) and "${" in value:
            try:
                value = self._fill(parse_template(value, params=self._scope.params is not None), shape)
            except ExpressionError as error:
                raise refusal(join_place("", path), str(error)) from None
            return self.walk(value, shape, path, live=False)
        if shape.kind == "union":
            shape = shape.option_for(value)
        if isinstance(value, dict):
            return self._object(value, shape, path, live)
        if isinstance(value, list):
            item = shape.inner[0] if shape.kind == "list" else DATA
            script = script_index(value) if shape.use == "argv" else None
            return [
                self.walk(each, _COMMAND if index == script else item, (*path, index), live=live)
                for index, each in enumerate(value)
            ]
        return self._scalar(shape.coerce(value), shape, path)

    def _object(self, value: JsonObject, shape: Shape, path: Path, live: bool) -> JsonObject:
        other = shape.inner[0] if shape.kind == "map" else DATA
        resolved = {}
        for key, each in value.items():
            field = shape.fields.get(key, other)
            result = self.walk(each, field, (*path, key), live=live)
            if result is not None or key not in shape.fields or field.kind == "data":
                resolved[key] = result
        return resolved

    def _scalar(self, value: Json, shape: Shape, path: Path) -> Json:
        if isinstance(value, bool) and shape.kind in ("integer", "number"):
            raise refusal(join_place("", path), "must be a number")
        if shape.kind != "text" or not isinstance(value, str):
            return value
        if "\0" in value:
            raise refusal(join_place("", path), "must not hold a NUL character")
        if shape.use == "headers":
            value = value.rstrip("\r\n")
            if "\n" in value or "\r" in value:
                raise refusal(join_place("", path), "a header's value must not hold a line break")
        return value

    def _fill(self, template: Template, shape: Shape) -> Json:
        if shape.kind == "union" and not sole_reference(template):
            shape = shape.option_for("")
        use = shape.use if shape.kind == "text" else ""
        if use == "stored" and any(
            isinstance(each, Reference) and each.root == "secrets" for each in template
        ):
            raise ExpressionError("this field is stored, so it must not hold a secret")
        if use == "url" or (use == "location" and self._opens_web_url(template)):
            return render_url(template, self._text)
        if (reference := sole_reference(template)) and use not in _ALWAYS_TEXT:
            return self._value(reference)
        if use == "shell":
            return render_script(template, self._text)
        ending = "\r\n" if use == "headers" or shape.kind in ("integer", "number") else ""
        return "".join(
            each if isinstance(each, str) else self._text(each).rstrip(ending) for each in template
        )

    def _opens_web_url(self, template: Template) -> bool:
        """An S3 location is not encoded: its key is taken as written."""
        opening = "".join(each if isinstance(each, str) else self._text(each) for each in template[:2])
        return opening.lstrip().lower().startswith("http")

    def _text(self, reference: Reference) -> str:
        value = self._value(reference)
        return value if isinstance(value, str) else self._counted(value_text(value))

    def _counted(self, text: str) -> str:
        self._characters += len(text)
        if self._characters > MAX_RESOLVED_CHARACTERS:
            raise ExpressionError("the references add up to more than 256 MiB; pass such data as an artifact")
        return text

    def _value(self, reference: Reference) -> Json:
        place, value, path = self._root(reference)
        for key in path:
            try:
                found = self._navigator.step(value, key)
            except ExpressionError as error:
                raise ExpressionError(f"{reference} cannot be used: {error}") from None
            if found is MISSING:
                lack = f"has no {key!r}" if reference.root == "secrets" else self._navigator.lack(value, key)
                raise ExpressionError(f"{reference} does not resolve: {place} {lack}")
            place, value = join_place(place, [key]), found
        return self._counted(value) if isinstance(value, str) else value

    def _root(self, reference: Reference) -> tuple[str, Json, Path]:
        name, path = reference.readings[-1]
        if reference.root == "params":
            return "params", self._scope.params, (name, *path)
        if reference.root == "secrets":
            secret = self._scope.secret(name)
            if secret is None:
                raise ExpressionError(f"{reference} does not resolve: the secret {name!r} has no value here")
            return f"secrets.{name}", secret, path
        for task_id, below in reference.readings:
            if task_id in self._scope.outputs:
                return f"tasks.{task_id}.output", self._scope.outputs[task_id], below
        raise ExpressionError(f"{reference} does not resolve: there is no output of a task {name!r}")

"""A model's fields as a tree that can be walked beside a config, before that config fits the model."""

import enum
import functools
import re
import types
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from orchestrator.formats.numbers import as_text
from orchestrator.model.base import Json
from orchestrator.model.executors.base import Use

Kind = Literal[
    "text", "integer", "number", "boolean", "choice", "list", "map", "model", "union", "data", "deferred"
]

_INTEGER = re.compile(r"\s*[-+]?[0-9]{1,30}\s*")
_DECIMAL = re.compile(r"\s*[-+]?([0-9]{1,30}\.[0-9]{0,30}|\.?[0-9]{1,30})([eE][-+]?[0-9]{1,2})?\s*")
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_SCALARS: list[tuple[type, Kind]] = [(bool, "boolean"), (int, "integer"), (float, "number"), (str, "text")]


@dataclass(slots=True, eq=False)
class Shape:
    kind: Kind
    use: str = ""
    """The kind of the `Use` that marks it, or the list or map around it."""
    inner: Sequence["Shape"] = ()
    """A list's or a map's item, or a union's options."""
    choices: Mapping[str, Json] = field(default_factory=dict)
    fields: dict[str, "Shape"] = field(default_factory=dict)
    extra: str = "ignore"
    hints: Mapping[str, str] = field(default_factory=dict)
    forbidden: Mapping[str, str] = field(default_factory=dict)

    def option_for(self, value: Json) -> "Shape":
        """Of a union, the option that `value` is most likely meant as."""
        kinds: tuple[Kind, ...]
        if isinstance(value, dict):
            kinds = ("model", "map")
        elif isinstance(value, list):
            kinds = ("list",)
        elif isinstance(value, str):
            kinds = ("text", "choice", "number", "integer", "boolean")
        else:
            kinds = ("boolean", "text") if isinstance(value, bool) else ("number", "integer", "text")
        options = [each for kind in kinds for each in self.inner if each.kind == kind]
        if isinstance(value, dict) and len(options) > 1:
            return max(options, key=lambda option: option._likeness(value))
        return options[0] if options else DATA

    def at(self, path: Iterable[str | int]) -> "Shape":
        """The shape that fields, keys and indices lead to; plain data where that cannot be told."""
        shape = self
        for step in path:
            shape = shape.inner[0] if shape.kind in ("list", "map") else shape.fields.get(str(step), DATA)
        return shape

    def _likeness(self, value: dict[str, Json]) -> int:
        shared = [(self.fields[key], each) for key, each in value.items() if key in self.fields]
        return sum(100 if str(each).lower() in shape.choices else 1 for shape, each in shared)

    def coerce(self, value: Json) -> Json:
        """A scalar as its field wants it, if it plainly means that: `"4"` for 4, `get` for `GET`."""
        if self.kind == "text":
            return str(value).lower() if isinstance(value, bool) else as_text(value)
        if not isinstance(value, str):
            whole = self.kind == "integer" and isinstance(value, float) and abs(value) < 2**53
            return int(value) if whole and value.is_integer() else value
        if self.kind == "choice":
            return self.choices.get(value.strip().lower(), value)
        if self.kind == "boolean":
            return _TRUTHS.get(value.strip().lower(), value)
        if self.kind in ("integer", "number"):
            if _INTEGER.fullmatch(value):
                return int(value)
            if _DECIMAL.fullmatch(value):
                return self.coerce(float(value))
        return value


DATA = Shape("data")


@functools.cache
def shape_of(model: type[BaseModel]) -> Shape:
    return _model_shape(model, {})


def _model_shape(model: type[BaseModel], seen: dict[type, Shape]) -> Shape:
    if model not in seen:
        model.model_rebuild()
        extra = model.model_config.get("extra") or "ignore"
        shape = seen[model] = Shape("model", extra=extra, hints=getattr(model, "hints", {}))
        shape.forbidden = getattr(model, "forbidden", {})
        for name, info in model.model_fields.items():
            shape.fields[info.alias or name] = _shape(info.annotation, _use(info.metadata, ""), seen)
    return seen[model]


def _use(metadata: Iterable[object], outer: str) -> str:
    return next((each.kind for each in metadata if isinstance(each, Use)), outer)


def _shape(annotation: Any, use: str, seen: dict[type, Shape]) -> Shape:
    if use in ("data", "deferred"):
        return DATA if use == "data" else Shape("deferred")
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _shape(arguments[0], _use(arguments[1:], use), seen)
    if origin in (Union, types.UnionType):
        options = [_shape(each, use, seen) for each in arguments if each is not types.NoneType]
        return options[0] if len(options) == 1 else Shape("union", use, options)
    if origin is Literal:
        return Shape("choice", choices={str(each).lower(): each for each in arguments})
    if isinstance(origin, type) and issubclass(origin, Mapping):
        return Shape("map", use, [_shape(arguments[1], use, seen)])
    if isinstance(origin, type) and issubclass(origin, Iterable):
        return Shape("list", use, [_shape(arguments[0], use, seen)])
    if not isinstance(annotation, type):
        return DATA
    if issubclass(annotation, BaseModel):
        return _model_shape(annotation, seen)
    if issubclass(annotation, enum.Enum):
        return Shape("choice", choices={str(each.value).lower(): each.value for each in annotation})
    return next((Shape(kind, use) for base, kind in _SCALARS if issubclass(annotation, base)), DATA)

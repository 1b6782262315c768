"""Builds a document from libyaml's events, so that every limit holds while it is still being read."""

from dataclasses import dataclass, field
from typing import Any

import yaml

from orchestrator.formats import bounds
from orchestrator.formats.decoding import position_in
from orchestrator.formats.problems import quoted, refusal
from orchestrator.formats.yaml_scalars import STANDARD_TAG, plain_value, tagged_value, unknown_tag
from orchestrator.model.base import Json
from orchestrator.settings.limits import Limits

_MERGE = object()
_COLLECTION_TAGS = (None, "!", f"{STANDARD_TAG}map", f"{STANDARD_TAG}seq")


def read_yaml(text: str, limits: Limits, *, is_flow: bool) -> Json:
    try:
        return _Builder(limits, is_flow).build(getattr(yaml, "CBaseLoader", yaml.BaseLoader)(text))
    except yaml.MarkedYAMLError as error:
        # Looking ahead, libyaml may reach its own far higher limit first.
        if "nesting depth" in str(error.problem):
            raise bounds.too_deep(limits, _place(error.problem_mark)) from None
        raise refusal(_place(error.problem_mark), _explanation(error, text)) from None
    except yaml.reader.ReaderError as error:
        character = chr(error.character) if isinstance(error.character, int) else error.character
        place = position_in(text, max(text.find(character), 0))
        raise refusal(place, f"the character U+{ord(character):04X} cannot stand in YAML") from None


def _explanation(error: Any, text: str) -> str:
    mark, start = error.problem_mark, error.context_mark
    message = str(error.problem)
    if start and start.index != mark.index:
        message += f" ({error.context} at {_place(start)})"
    line_start = text.rfind("\n", 0, mark.index) + 1
    if text.startswith("\t", mark.index):
        return f"{message}; YAML is indented with spaces, not tabs"
    if "\xa0" in text[text.rfind("\n", 0, max(line_start - 1, 0)) + 1 : mark.index + 1]:
        return f"{message}; a no-break space stands on this line or the one before"
    if message.startswith("mapping values are not allowed"):
        return f"{message}; check the indentation, and quote text that holds `: `"
    return message


def _place(mark: Any) -> str:
    return f"line {mark.line + 1}, column {mark.column + 1}"


@dataclass(slots=True)
class _Node:
    """A collection that is being read, or anything that has an anchor."""

    value: Json
    anchor: str | None = None
    size: int = 0
    collections: int = 0
    """While it is open, these two are the document's totals at its start."""
    height: int = 0
    key: Any = None
    merged: list[dict[str, Json]] = field(default_factory=list)
    text: str | None = None


class _Builder:
    def __init__(self, limits: Limits, is_flow: bool) -> None:
        self._limits = limits
        self._is_flow = is_flow
        self._documents = _Node([])
        self._open = [self._documents]
        self._anchors: dict[str, _Node] = {}
        self._size = 0
        self._collections = 0
        self._max_collections = bounds.max_collections(limits)

    def build(self, parser: Any) -> Json:
        handlers = {
            yaml.ScalarEvent: self._scalar,
            yaml.AliasEvent: self._alias,
            yaml.MappingStartEvent: self._start,
            yaml.SequenceStartEvent: self._start,
            yaml.MappingEndEvent: self._end,
            yaml.SequenceEndEvent: self._end,
        }
        while event := parser.get_event():
            if handler := handlers.get(type(event)):
                try:
                    handler(event)
                except ValueError as error:
                    raise refusal(_place(event.start_mark), str(error)) from None
        return next((each for each in self._documents.value if each is not None), None)

    def _scalar(self, event: Any) -> None:
        text, parent = event.value, self._open[-1]
        self._size += len(text) + 1
        if parent.key is None and type(parent.value) is dict:
            value = text
            self._key(parent, _MERGE if text == "<<" and not event.style else text)
        else:
            value = tagged_value(event.tag, text) if event.tag else text if event.style else plain_value(text)
            self._add(value, 0)
        if event.anchor:
            self._anchors[event.anchor] = _Node(value, size=len(text) + 3, text=text)

    def _alias(self, event: Any) -> None:
        if event.anchor not in self._anchors:
            raise ValueError(f"*{event.anchor} names no finished anchor; quote text that starts with *")
        node, parent = self._anchors[event.anchor], self._open[-1]
        self._size += node.size
        if self._size > self._limits.max_document_bytes:
            raise bounds.too_large(self._limits, " once its aliases are expanded")
        self._count(node.collections, node.height, event)
        if parent.key is None and type(parent.value) is dict and node.text is not None:
            self._key(parent, node.text)
        else:
            self._add(node.value, node.height)

    def _start(self, event: Any) -> None:
        if event.tag not in _COLLECTION_TAGS:
            raise unknown_tag(event.tag)
        value: Json = {} if type(event) is yaml.MappingStartEvent else []
        node = _Node(value, event.anchor, self._size, self._collections)
        self._anchors.pop(event.anchor, None)
        self._count(1, 1, event)
        self._open.append(node)

    def _end(self, event: Any) -> None:
        node = self._open.pop()
        for source in node.merged:
            node.value = {**source, **node.value}
        node.height += 1
        if node.anchor:
            node.size = self._size - node.size + 2
            node.collections = self._collections - node.collections
            self._anchors[node.anchor] = node
        self._add(node.value, node.height)

    def _count(self, collections: int, height: int, event: Any) -> None:
        self._collections += collections
        if self._collections > self._max_collections:
            raise bounds.too_many_collections(self._limits)
        if len(self._open) - 1 + height > self._limits.max_document_depth:
            raise bounds.too_deep(self._limits, _place(event.start_mark))

    def _key(self, parent: _Node, key: Any) -> None:
        if key in parent.value:
            raise ValueError(f"the key {quoted(key)} is repeated")
        parent.key = key

    def _add(self, value: Json, height: int) -> None:
        parent = self._open[-1]
        if height > parent.height:
            parent.height = height
        if type(parent.value) is list:
            parent.value.append(value)
            if parent is self._documents:
                parent.value[:] = [each for each in parent.value if each is not None]
                if len(parent.value) > 1:
                    raise ValueError("a second document ends here; a file may hold only one")
            elif len(parent.value) > self._limits.max_tasks and self._is_task_list():
                raise bounds.too_many_tasks(self._limits)
            return
        if parent.key is None:
            raise ValueError("a key must be text; quote a value that starts with { or [")
        if parent.key is _MERGE:
            sources = value if isinstance(value, list) else [value]
            if not all(isinstance(each, dict) for each in sources):
                raise ValueError("<< must be given an object, or a list of objects")
            parent.merged.append({key: each for source in reversed(sources) for key, each in source.items()})
        else:
            parent.value[parent.key] = value
        parent.key = None

    def _is_task_list(self) -> bool:
        depth = len(self._open) - 1
        return self._is_flow and (depth == 1 or (depth == 2 and self._open[1].key == "tasks"))

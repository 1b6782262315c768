"""Finds the line of a flow's text that a place such as `tasks[2].config.url` names."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import yaml

from orchestrator.errors import Problem
from orchestrator.formats.problems import join_place
from orchestrator.model.base import Model

MAX_BYTES = 2 * 1024 * 1024
MAX_DEPTH = 64

_POSITION = re.compile(r"line (\d+)")
_LAST_STEP = re.compile(r"[.\[]?[^.\[]*\Z")


class Finding(Model):
    place: str
    message: str
    line: int | None


@dataclass(slots=True)
class _Collection:
    place: str
    is_mapping: bool
    members: int = 0
    """Of a mapping, keys and values alike."""
    member_place: str = ""


def located(problems: Sequence[Problem], source: bytes) -> list[Finding]:
    lines: dict[str, int] = {}
    if problems and len(source) <= MAX_BYTES:
        # JSON is YAML too, but for tabs and comments. Where the two part, the lines found so far stand.
        text = re.sub(r"(?m)^[ \t]*//.*", "", source.decode(errors="replace")).replace("\t", " ")
        with suppress(yaml.YAMLError):
            lines.update(_places(text))
    findings = [
        Finding(place=each.place, message=each.message, line=_line(each.place, lines)) for each in problems
    ]
    return sorted(findings, key=lambda finding: finding.line or 0)


def _line(place: str, lines: dict[str, int]) -> int | None:
    """A key that is missing has no line, so the nearest thing around it stands in."""
    if position := _POSITION.match(place):
        return int(position[1])
    while place and place not in lines:
        place = _LAST_STEP.sub("", place, count=1)
    return lines.get(place)


def _places(text: str) -> Iterator[tuple[str, int]]:
    around: list[_Collection] = []
    for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        if isinstance(event, yaml.CollectionEndEvent):
            around.pop()
        elif isinstance(event, yaml.NodeEvent):
            if len(around) > MAX_DEPTH:
                return
            # A bare list is the list of tasks.
            place = "tasks" if isinstance(event, yaml.SequenceStartEvent) else ""
            if around:
                owner = around[-1]
                if not owner.is_mapping or owner.members % 2 == 0:
                    step = getattr(event, "value", "") if owner.is_mapping else owner.members
                    owner.member_place = join_place(owner.place, [step])
                    yield owner.member_place, event.start_mark.line + 1 if event.start_mark else 1
                place = owner.member_place
                owner.members += 1
            if isinstance(event, yaml.CollectionStartEvent):
                around.append(_Collection(place, isinstance(event, yaml.MappingStartEvent)))

"""Finds the `${tasks...}`, `${secrets...}` and `${params...}` references in a text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from orchestrator.formats.problems import quoted
from orchestrator.model.base import Json

MAX_REFERENCE_LENGTH = 2000

Path = tuple[str | int, ...]

_OPENING = re.compile(r"(\$?)\$\{(tasks|secrets)\.")
_OPENING_WITH_PARAMS = re.compile(r"(\$?)\$\{(tasks|secrets|params)\.")
_NEAR_MISS = re.compile(
    r"(?<!\$)\$\{(?!tasks\.|secrets\.)[\s{]*+(?i:tasks?|secrets?)(?:\.|\[[\"'])[^}]{0,200}\}+"
)
_STEP = re.compile(r"""\.([^.\[\]]+)|\[(-?[0-9]{1,18})\]|\["([^"]*)"\]|\['([^']*)'\]""")
_OUTPUT = re.compile(r"\.output(?=$|[.\[])")
_NAME = re.compile(r"[\w-]+(?=$|[.\[])")


class ExpressionError(Exception):
    """A reference or a condition cannot be read or evaluated. The caller knows its place."""


@dataclass(frozen=True, slots=True)
class Reference:
    text: str
    root: str
    readings: tuple[tuple[str, Path], ...]
    """Each a name and a path below it. An id may itself hold `.output`, so the longest id comes first."""

    def __str__(self) -> str:
        return self.text if len(self.text) <= 200 else f"{self.text[:200]}...}}"

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.readings)


Template = list[str | Reference]


def parse_template(text: str, *, params: bool = False) -> Template:
    """Splits a text into references and what lies between them, with escapes undone."""
    opening = _OPENING_WITH_PARAMS if params else _OPENING
    template: Template = []
    literal: list[str] = []
    position = 0
    while found := opening.search(text, position):
        literal.append(text[position : found.start()])
        if found[1]:
            literal.append(found[0][1:])
            position = found.end()
            continue
        end = text.find("}", found.end(), found.end() + MAX_REFERENCE_LENGTH)
        if end < 0:
            raise ExpressionError(f"the reference {quoted(text[found.start() :])} has no closing brace")
        if any(literal):
            template.append("".join(literal))
        literal.clear()
        template.append(_reference(text[found.start() : end + 1], found[2], text[found.end() : end]))
        position = end + 1
    literal.append(text[position:])
    if any(literal):
        template.append("".join(literal))
    return template


def sole_reference(template: Template) -> Reference | None:
    return template[0] if len(template) == 1 and isinstance(template[0], Reference) else None


def has_reference(value: Json, *, params: bool = False) -> bool:
    if value is None or (isinstance(value, str) and "${" not in value):
        return False
    opening = _OPENING_WITH_PARAMS if params else _OPENING
    return any(not found[1] for text in texts_in(value) if "${" in text for found in opening.finditer(text))


def near_miss(text: str) -> str | None:
    """The first part that is left as text, but was probably meant as a reference."""
    found = _NEAR_MISS.search(text)
    return found[0] if found else None


def escaped(value: Json) -> Json:
    """The same data, written so that resolving it gives it back unchanged."""
    if isinstance(value, str):
        return value.replace("${tasks.", "$${tasks.").replace("${secrets.", "$${secrets.")
    if isinstance(value, list):
        return [escaped(each) for each in value]
    if isinstance(value, dict):
        return {key: escaped(each) for key, each in value.items()}
    return value


def texts_in(value: Json) -> Iterator[str]:
    pending = [value]
    while pending:
        each = pending.pop()
        if isinstance(each, str):
            yield each
        elif isinstance(each, dict):
            pending.extend(each.values())
        elif isinstance(each, list):
            pending.extend(each)


def _reference(text: str, root: str, body: str) -> Reference:
    if root == "tasks":
        splits = [(body[: each.start()], body[each.end() :]) for each in _OUTPUT.finditer(body, 1)][7::-1]
        form = "${tasks.ID.output} or ${tasks.ID.output.PATH}"
    else:
        name = _NAME.match(body)
        splits = [(name[0], body[name.end() :])] if name else []
        form = f"${{{root}.NAME}}"
    readings = tuple((name, path) for name, rest in splits if (path := _path(rest)) is not None)
    if not readings:
        raise ExpressionError(
            f"{quoted(text)} is not a reference: write {form}, or start it with $$ to keep it as text"
        )
    return Reference(text, root, readings)


def _path(text: str) -> Path | None:
    steps: list[str | int] = []
    position = 0
    while position < len(text):
        step = _STEP.match(text, position)
        if not step:
            return None
        steps.append(int(step[2]) if step[2] else step[1] or step[3] or step[4] or "")
        position = step.end()
    return tuple(steps)

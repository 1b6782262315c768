"""Gathers all that is wrong with a document, so that its user hears of it at once."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from orchestrator.errors import InvalidInput, Problem
from orchestrator.formats.spelling import did_you_mean, misspelt

if TYPE_CHECKING:
    from pydantic import BaseModel, ValidationError
    from pydantic_core import ErrorDetails

MAX_PROBLEMS = 100
MAX_WARNINGS = 100
MAX_LISTED = 10
MAX_QUOTED = 80


class Report:
    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self._codes: list[str] = []
        self._warnings: dict[str, str] = {}
        self._repeats: dict[str, int] = {}
        self._unlisted = 0
        self._suggestions: dict[tuple[str, tuple[str, ...]], str | None] = {}

    def refuse(self, place: str, message: str, code: str = "invalid_flow") -> None:
        """Notes a problem. With too many to be of use, it gives up on the document."""
        problem = Problem(printable(place), printable(message))
        if problem in self.problems:
            return
        self.problems.append(problem)
        self._codes.append(code)
        if self.is_full:
            self.check()

    @property
    def is_full(self) -> bool:
        return len(self.problems) >= MAX_PROBLEMS

    def warn(self, place: str, message: str) -> None:
        if message in self._repeats:
            self._repeats[message] += 1
        elif len(self._warnings) < MAX_WARNINGS:
            self._warnings[message] = place
            self._repeats[message] = 0
        else:
            self._unlisted += 1

    def unknown_key(
        self, place: str, key: str, known: Collection[str], hints: Mapping[str, str] = {}
    ) -> str | None:
        """Refuses a key that is probably a slip, and warns of any other. `place` is the key's own.

        `hints` maps keys of sibling formats to what this format calls them. Returns the key that was meant.
        """
        if key == "$schema" or key.startswith("x-"):
            return None
        question = (key, tuple(known))
        if question not in self._suggestions:
            crowded = len(self._suggestions) > 10 * MAX_WARNINGS
            self._suggestions[question] = None if crowded else misspelt(key, known)
        right = hints.get(key) or self._suggestions[question]
        if right:
            self.refuse(place, f"unknown key {quoted(key)}; did you mean {right!r}?")
        else:
            self.warn(place, f"unknown key {quoted(key)} is ignored")
        return right

    def warned(self) -> list[Problem]:
        found = []
        for message, place in self._warnings.items():
            more = f" (and {self._repeats[message]:,} more like it)" if self._repeats[message] else ""
            found.append(Problem(printable(place), printable(message + more)))
        return (
            [*found, Problem("", f"{self._unlisted:,} more warnings are not shown")]
            if self._unlisted
            else found
        )

    def warnings(self) -> list[str]:
        return [str(each) for each in self.warned()]

    def check(self) -> None:
        """Raises if anything was refused."""
        if self.problems:
            raise InvalidInput(self._codes[0], summary(self.problems), self.problems)


def summary(problems: Sequence[Problem]) -> str:
    others = len(problems) - 1
    if not others:
        return str(problems[0])
    at_least = "at least " if len(problems) >= MAX_PROBLEMS else ""
    return f"{problems[0]} (and {at_least}{others} more problem{'s' if others > 1 else ''})"


def listing(error: InvalidInput) -> str:
    """The first few problems on one line, for a task's error, which has no details."""
    listed = [str(each) for each in error.details[:MAX_LISTED]] or [error.message]
    others = len(error.details) - len(listed)
    return "; ".join([*listed, f"and {others} more"] if others > 0 else listed)


def refusal(place: str, message: str, code: str = "invalid_flow") -> InvalidInput:
    problem = Problem(printable(place), printable(message))
    return InvalidInput(code, str(problem), [problem])


def quoted(text: str) -> str:
    return repr(text) if len(text) <= MAX_QUOTED else f"{text[:MAX_QUOTED]!r}..."


def printable(text: str) -> str:
    """Users' text may hold half a surrogate pair, which nothing could encode."""
    return text if text.isascii() else text.encode("utf-8", "backslashreplace").decode()


def join_place(place: str, path: Iterable[str | int]) -> str:
    for step in path:
        if isinstance(step, int):
            place += f"[{step}]"
        else:
            name = step if len(step) <= MAX_QUOTED else f"{step[:MAX_QUOTED]}..."
            place = f"{place}.{name}" if place and name else place or name
    return place


def problems_of(
    error: "ValidationError", place: str = "", model: "type[BaseModel] | None" = None
) -> list[Problem]:
    """Pydantic's findings in plain words. They never repeat the value, which may be a secret."""
    return [
        Problem(printable(join_place(place, each["loc"])), printable(describe(each, model)))
        for each in error.errors(include_url=False, include_input=False)[:MAX_PROBLEMS]
    ]


_PLAIN_WORDS = {
    "missing": "this is required",
    "extra_forbidden": "unknown key",
    "string_type": "must be text",
    "dict_type": "must be an object",
    "model_type": "must be an object",
    "model_attributes_type": "must be an object",
    "list_type": "must be a list",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
}
_NAME = "must start with a letter, a digit or '_', and hold only those and "
_PATTERNS_IN_WORDS = {
    r"^[A-Za-z0-9_][A-Za-z0-9_-]*$": _NAME + "'-'",
    r"^[A-Za-z0-9_][A-Za-z0-9_.-]*$": _NAME + "'.' or '-'",
    r"^[A-Za-z0-9_][A-Za-z0-9_.:@-]*$": _NAME + "'.', ':', '@' or '-'",
    r"^[A-Za-z_][A-Za-z0-9_]*$": "must be letters, digits and '_', and not start with a digit",
    r"^[^\x00-\x1f]+$": "must not be empty, or hold a control character",
    r"^[^\x00]+$": "must not be empty, or hold a NUL character",
    r"^[^=\x00]+$": "must be the name of a variable",
    r"^/[^\x00]+$": "must be an absolute path",
    r"^https?://": "must start with http:// or https://",
}


def describe(finding: "ErrorDetails", model: "type[BaseModel] | None" = None) -> str:
    """Given the model that was validated, it suggests the key that an unknown one was meant as."""
    if model and finding["type"] == "extra_forbidden":
        from orchestrator.expressions.shapes import shape_of

        *path, key = finding["loc"]
        return "unknown key" + did_you_mean(str(key), shape_of(model).at(path).fields)
    if finding["type"] in _PLAIN_WORDS:
        return _PLAIN_WORDS[finding["type"]]
    if in_words := _PATTERNS_IN_WORDS.get(finding.get("ctx", {}).get("pattern", "")):
        return in_words
    if finding["type"] in ("string_too_short", "too_short") and finding["ctx"]["min_length"] == 1:
        return "must not be empty"
    message = finding["msg"].removeprefix("Value error, ").removeprefix("Assertion failed, ")
    for subject in ("Input", "String", "List", "Value", "Dictionary"):
        if message.startswith(f"{subject} should "):
            return "must " + message.removeprefix(f"{subject} should ")
    return message

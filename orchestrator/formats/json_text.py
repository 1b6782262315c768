"""Reads JSON as people write it: with comments and trailing commas, but never a repeated key."""

import functools
import json
import re
from collections.abc import Iterator
from typing import NoReturn

from orchestrator.errors import InvalidInput
from orchestrator.formats import bounds
from orchestrator.formats.decoding import position_in
from orchestrator.formats.json_tasks import has_more_tasks
from orchestrator.formats.numbers import read_float, read_int
from orchestrator.formats.problems import quoted, refusal
from orchestrator.model.base import Json, JsonObject
from orchestrator.settings.limits import Limits

_STRING = r'"(?:[^"\\\n]++|\\.)*+"'
_COMMENT = r"(?://|\#)[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)"
_GAP = rf"(?:\s++|(?>{_COMMENT}))*+"
_STARTS_AS_JSON = re.compile(rf'{_GAP}(?:[\[{{]{_GAP})++(?:["\]}}\u201c]|\Z)')
# What stays is matched in long runs, so that a large document takes few steps.
_DECORATION = re.compile(
    rf"((?:[^\"/\#,\[{{]++|[\[{{](?:{_GAP},)?|{_STRING}|,(?!{_GAP}[\]}}]))++|\"[^\n]*+)|{_COMMENT}|,"
)
_TOKEN = re.compile(rf"({_STRING})(\s*:)?|[\[\]{{}}]|[-\w.+]+")
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")

_PLAIN_WORDS = {
    "Expecting value": "expected a value",
    "Expecting ',' delimiter": "expected a comma or a closing bracket",
    "Expecting ':' delimiter": "expected a colon",
    "Expecting property name enclosed in double quotes": "expected a key in double quotes",
    "Unterminated string starting at": "this string is never closed",
    "Invalid control character at": "a string must close on its line; write a line break as \\n, a tab as \\t",
    "Invalid \\escape": "not an escape; write \\\\ for a backslash",
    "Extra data": "more text after the end of the document",
}


class BareKey(InvalidInput):
    """The text is not JSON, in a way that YAML's braces allow."""


def starts_as_json(text: str) -> bool:
    return bool(_STARTS_AS_JSON.match(text))


def read_json(text: str, limits: Limits, *, is_flow: bool = False) -> Json:
    if _collections(text) > bounds.max_collections(limits):
        outside_strings = re.sub(rf'((?:[^"]++|"")++)|{_STRING}|"[^\n]*+', lambda found: found[1] or "", text)
        if _collections(outside_strings) > bounds.max_collections(limits):
            raise bounds.too_many_collections(limits)
    try:
        try:
            document = _load_within(text, limits, is_flow)
        except json.JSONDecodeError:
            document = None
        if document is None:
            text = _DECORATION.sub(lambda found: found[1] or re.sub(r"[^\n]", " ", found[0]), text)
            document = _load_within(text, limits, is_flow)
    except json.JSONDecodeError as error:
        raise _syntax_error(text, error) from None
    except RecursionError:
        raise bounds.too_deep(limits) from None
    except ValueError as error:
        offset, message = next(_flaws(text), (0, str(error)))
        raise refusal(position_in(text, offset), message) from None
    bounds.check_depth(document, limits)
    if _SURROGATE.search(text):
        bounds.check_values(document, limits)
    return document


def _collections(text: str) -> int:
    return text.count("{") + text.count("[")


def _load_within(text: str, limits: Limits, is_flow: bool) -> Json:
    if is_flow and has_more_tasks(text, limits.max_tasks):
        raise bounds.too_many_tasks(limits)
    return _loads(text)


def _loads(text: str) -> Json:
    return _decoder().decode(text)


@functools.cache
def _decoder() -> json.JSONDecoder:
    return json.JSONDecoder(
        object_pairs_hook=_object, parse_float=read_float, parse_int=read_int, parse_constant=_constant
    )


def _object(pairs: list[tuple[str, Json]]) -> JsonObject:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("a key is repeated")
    return members


def _constant(name: str) -> NoReturn:
    raise ValueError(f"JSON has no {name}; put it in quotes to keep it as text")


def _syntax_error(text: str, error: json.JSONDecodeError) -> InvalidInput:
    message = _PLAIN_WORDS.get(error.msg, error.msg[0].lower() + error.msg[1:])
    found = text[error.pos : error.pos + 1]
    if not found:
        message = f"the document ends too early: {message}"
    elif found in "\u201c\u201d\u2018\u2019":
        message += ", but found a typographic quote"
    problem = refusal(position_in(text, error.pos), message)
    is_bare = error.msg.startswith("Expecting property") and (found.isalpha() or found == "'")
    return BareKey(problem.code, problem.message, problem.details) if is_bare else problem


def _flaws(text: str) -> Iterator[tuple[int, str]]:
    """Finds again, with their places, what the parser's hooks refuse."""
    keys: list[set[str]] = []
    for token in _TOKEN.finditer(text):
        word = token[0]
        if token[2]:
            if (key := json.loads(token[1])) in keys[-1]:
                yield token.start(), f"the key {quoted(key)} is repeated"
            keys[-1].add(key)
        elif word in ("{", "["):
            keys.append(set())
        elif word in ("}", "]"):
            keys.pop()
        elif not token[1]:
            try:
                _loads(word)
            except ValueError as error:
                yield token.start(), str(error)

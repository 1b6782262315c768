"""Numbers that remember how they were written, so that a version `1.10` or an id `007` keeps its text."""

import functools
import math

from orchestrator.model.base import Json

# Python itself refuses to print an integer of more than 4,300 digits.
MAX_DIGITS = 4000


class SpelledFloat(float):
    __slots__ = ("text",)

    text: str


class SpelledInt(int):
    text: str


@functools.lru_cache(maxsize=1024)
def read_float(text: str) -> float:
    value = float(text)
    if not math.isfinite(value):
        raise ValueError(f"the number {text[:40]} is too large; put it in quotes to keep it as text")
    if repr(value) == text:
        return value
    spelled = SpelledFloat(value)
    spelled.text = text
    return spelled


@functools.lru_cache(maxsize=1024)
def read_int(text: str, base: int = 10) -> int:
    if len(text) > MAX_DIGITS * 10 // max(base, 10):
        raise ValueError(f"the number {text[:20]}... is too long; put it in quotes to keep it as text")
    value = int(text, base)
    if str(value) == text:
        return value
    spelled = SpelledInt(value)
    spelled.text = text
    return spelled


def as_text(value: Json) -> Json:
    """A number as the text it was written with. Anything else stays as it is."""
    if isinstance(value, SpelledFloat | SpelledInt):
        return value.text
    if isinstance(value, int | float) and not isinstance(value, bool):
        return repr(value)
    return value

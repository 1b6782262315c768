"""What a condition's operators and methods do. Errors name types, never values, which may be secrets."""

import math
import operator
from collections.abc import Callable, Sequence

from orchestrator.expressions.paths import type_name, value_text
from orchestrator.expressions.references import ExpressionError
from orchestrator.model.base import Json

MAX_TEXT_LENGTH = 16 * 1024 * 1024

# Each method, and how many arguments it takes.
METHODS = {
    "contains": 1, "starts_with": 1, "ends_with": 1,
    "len": 0, "is_empty": 0, "trim": 0, "to_lower": 0, "to_upper": 0, "to_int": 0, "to_float": 0,
}  # fmt: skip

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SUMS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_TEXT_METHODS: dict[str, Callable[..., Json]] = {
    "contains": operator.contains,
    "starts_with": str.startswith,
    "ends_with": str.endswith,
    "trim": str.strip,
    "to_lower": str.lower,
    "to_upper": str.upper,
}


def truth(symbol: str, value: Json) -> bool:
    if value is not None and not isinstance(value, bool):
        raise ExpressionError(f"{symbol} needs true, false or null, not {type_name(value)}")
    return bool(value)


def apply_unary(symbol: str, value: Json) -> Json:
    if symbol == "!":
        return not truth(symbol, value)
    if not _is_number(value):
        raise ExpressionError(f"{symbol} needs a number, not {type_name(value)}")
    return -value if symbol == "-" else value


def apply_binary(symbol: str, left: Json, right: Json) -> Json:
    if symbol in ("==", "!="):
        return _equal(left, right) == (symbol == "==")
    if symbol in ("in", "!in"):
        return _holds(right, left, symbol) == (symbol == "in")
    numbers = _is_number(left) and _is_number(right)
    texts = [isinstance(left, str), isinstance(right, str)]
    if symbol in _ORDERS:
        if numbers or all(texts):
            return _ORDERS[symbol](left, right)
        if left is None or right is None:
            return False
    elif numbers:
        return _compute(symbol, left, right)
    elif symbol == "+" and any(texts) and all(isinstance(each, str | int | float) for each in (left, right)):
        if len(joined := value_text(left) + value_text(right)) > MAX_TEXT_LENGTH:
            raise ExpressionError("+ gives a text of more than 16 MiB")
        return joined
    hint = "; .to_int() and .to_float() read a number from text" if any(texts) else ""
    raise ExpressionError(f"{symbol} cannot be applied to {type_name(left)} and {type_name(right)}{hint}")


def apply_method(name: str, subject: Json, arguments: Sequence[Json]) -> Json:
    if name in ("len", "is_empty") and isinstance(subject, str | list | dict):
        return len(subject) if name == "len" else not subject
    if name == "contains" and isinstance(subject, list | dict):
        return any(_equal(each, arguments[0]) for each in subject)
    if name in ("to_int", "to_float") and (isinstance(subject, str) or _is_number(subject)):
        try:
            return _in_range(int(subject) if name == "to_int" else float(subject))
        except (ValueError, OverflowError):
            raise ExpressionError(f".{name}() was given text that is not such a number") from None
    if name not in _TEXT_METHODS or not isinstance(subject, str):
        raise ExpressionError(f".{name}() cannot be applied to {type_name(subject)}")
    if arguments and not isinstance(arguments[0], str):
        raise ExpressionError(f".{name}() on text needs text, not {type_name(arguments[0])}")
    return _TEXT_METHODS[name](subject, *arguments)


def _holds(whole: Json, part: Json, symbol: str) -> bool:
    if isinstance(whole, list | dict) or (isinstance(whole, str) and isinstance(part, str)):
        return bool(apply_method("contains", whole, [part]))
    raise ExpressionError(f"{symbol} cannot be applied to {type_name(part)} and {type_name(whole)}")


def _is_number(value: Json) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _equal(left: Json, right: Json) -> bool:
    # Python's own equality takes true for 1.
    if isinstance(left, list) and isinstance(right, list):
        return len(left) == len(right) and all(map(_equal, left, right))
    if isinstance(left, dict) and isinstance(right, dict):
        return left.keys() == right.keys() and all(_equal(each, right[key]) for key, each in left.items())
    return isinstance(left, bool) == isinstance(right, bool) and bool(left == right)


def _compute(symbol: str, left: float, right: float) -> float:
    if symbol not in _SUMS and right == 0:
        raise ExpressionError("division by zero")
    try:
        if symbol in _SUMS:
            return _in_range(_SUMS[symbol](left, right))
        if isinstance(left, float) or isinstance(right, float):
            return _in_range(left / right if symbol == "/" else math.fmod(left, right))
    except OverflowError:
        raise ExpressionError("a number is too large") from None
    # Whole numbers divide toward zero, as in Rhai.
    quotient = abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
    return quotient if symbol == "/" else left - quotient * right


def _in_range(number: float) -> float:
    if not (-(2**63) <= number < 2**63 if isinstance(number, int) else math.isfinite(number)):
        raise ExpressionError("a number is too large")
    return number

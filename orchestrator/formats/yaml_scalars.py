"""What a YAML scalar means, by YAML 1.2's core schema: `no`, `1:00:00` and dates stay text."""

import re

from orchestrator.formats.numbers import read_float, read_int
from orchestrator.model.base import Json

STANDARD_TAG = "tag:yaml.org,2002:"

_WORDS = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
}
_NUMBER = re.compile(
    r"(?P<decimal>[-+]?[0-9]+)|(?P<octal>0o[0-7]+)|(?P<hex>0x[0-9a-fA-F]+)"
    r"|(?P<float>[-+]?(?:\.[0-9]+|[0-9]++(?:\.[0-9]*)?)(?:[eE][-+]?[0-9]+)?)"
    r"|[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN)"
)
_BASES = {"decimal": 10, "octal": 8, "hex": 16}
_TAGGED: dict[str, tuple[type, ...]] = {
    "null": (type(None),),
    "bool": (bool,),
    "int": (int,),
    "float": (int, float),
}


def plain_value(text: str) -> Json:
    """An unquoted scalar. Raises `ValueError` for what JSON cannot hold."""
    if text in _WORDS:
        return _WORDS[text]
    if text[0] not in "0123456789+-." or not (number := _NUMBER.fullmatch(text)):
        return text
    if number.lastgroup is None:
        raise ValueError(f"JSON has no {text}; put it in quotes to keep it as text")
    try:
        return read_float(text) if number.lastgroup == "float" else read_int(text, _BASES[number.lastgroup])
    except ValueError:
        # Too large to be meant as a number: a commit such as 12e4567.
        return text


def tagged_value(tag: str, text: str) -> Json:
    name = tag.removeprefix(STANDARD_TAG)
    if name in ("str", "!"):
        return text
    if name not in _TAGGED:
        raise unknown_tag(tag)
    if not isinstance(value := plain_value(text), _TAGGED[name]):
        raise ValueError(f"this is not a !!{name}")
    return value


def unknown_tag(tag: str) -> ValueError:
    return ValueError(
        f"the tag {tag.replace(STANDARD_TAG, '!!')} is not supported; quote text that starts with !"
    )

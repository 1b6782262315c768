"""The order of versions: 1.10 after 1.9, and 2.0rc1 before 2.0."""

import re
from collections.abc import Iterable

from packaging.version import InvalidVersion, Version


def in_order(versions: Iterable[str]) -> list[str]:
    """Lowest first."""
    return sorted(set(versions), key=_rank)


def _rank(text: str) -> tuple[Version, list[int], str]:
    numbers = [int(each) for each in re.findall(r"[0-9]+", text)]
    try:
        return Version(text), numbers, text
    except InvalidVersion:
        # Such as 2024-05-01 or 1.2-ubuntu3: the leading numbers count first.
        leading = re.match(r"v?([0-9]+(?:[._-][0-9]+)*)", text)
        return Version(re.sub("[_-]", ".", leading[1]) if leading else "0"), numbers, text

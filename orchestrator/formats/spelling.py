"""Suggestions for a name that was probably mistyped."""

import difflib
import itertools
import unicodedata
from collections.abc import Collection, Iterable

MAX_NAME_LENGTH = 200
MAX_CANDIDATES = 2000


def nearest(name: str, known: Iterable[str], *, cutoff: float = 0.6) -> str | None:
    """The known name most like `name`, if any is alike enough. Case, `-` and `_` count for nothing."""
    if len(name) > MAX_NAME_LENGTH:
        return None
    candidates = list(known)
    if len(candidates) > MAX_CANDIDATES:
        candidates = _shortlist(name, candidates)
    folded = {_fold(each): each for each in reversed(candidates)}
    matches = difflib.get_close_matches(_fold(name), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def misspelt(name: str, known: Collection[str]) -> str | None:
    """The known name that `name` is so close to that it can hardly mean anything else."""
    same_letters = (each for each in known if len(each) == len(name) and sorted(each) == sorted(name.lower()))
    return nearest(name, known, cutoff=0.8) or next(same_letters, None)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A clause to end a message with, or nothing."""
    match = nearest(name, known)
    return f"; did you mean {match!r}?" if match is not None else ""


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).lower().replace("_", "").replace("-", "")


def _shortlist(name: str, candidates: list[str]) -> list[str]:
    # One slip leaves either half of the name whole, and comparing with every name would take minutes.
    head, tail = name[: len(name) // 2], name[len(name) // 2 + 1 :]
    alike = [each for each in candidates if abs(len(each) - len(name)) <= 2]
    ends = itertools.islice((each for each in alike if each.endswith(tail)), MAX_CANDIDATES // 2)
    starts = itertools.islice((each for each in alike if each.startswith(head)), MAX_CANDIDATES // 2)
    return [*ends, *starts]

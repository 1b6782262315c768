"""Chooses files by name or pattern, the same way in a bucket and in the working directory."""

import re
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase

from orchestrator.errors import InvalidInput
from orchestrator.tools.location import plain_name


def choose(
    wanted: Sequence[str],
    exists: Callable[[str], bool],
    starting_with: Callable[[str], Iterable[str]],
    where: str,
) -> list[str]:
    """Each of `wanted` is a file's own name, else a folder or a pattern, and must find something."""
    chosen: dict[str, None] = {}
    missing = []
    for written in wanted:
        name = plain_name(written)
        if name and not name.endswith("/") and exists(name):
            found = [name]
        elif wildcard := re.search(r"[*?\[]", name):
            pattern = f"{name}**" if name.endswith("/") else name
            found = [each for each in starting_with(name[: wildcard.start()]) if matches(pattern, each)]
        else:
            found = list(starting_with(name and name.removesuffix("/") + "/"))
        chosen |= dict.fromkeys(sorted(found))
        if not found:
            missing.append(written)
    if missing:
        more = f" (and {len(missing) - 10:,} more)" if len(missing) > 10 else ""
        raise InvalidInput(
            "file_not_found", f"Not found in {where}: {', '.join(map(repr, missing[:10]))}{more}"
        )
    return list(chosen)


def matches(pattern: str, name: str) -> bool:
    """`*`, `?` and `[...]` stay within a folder; a part that is `**` stands for any number of folders."""
    parts = name.split("/")
    reached = {0}
    for step in pattern.split("/"):
        if step == "**":
            reached = set(range(min(reached), len(parts) + 1))
        else:
            reached = {at + 1 for at in reached if at < len(parts) and fnmatchcase(parts[at], step)}
        if not reached:
            return False
    return len(parts) in reached

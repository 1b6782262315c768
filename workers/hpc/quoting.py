"""Users' text as words of bash."""

import re
from shlex import quote

_HOME = re.compile(r"~(?:[A-Za-z_][A-Za-z0-9_.-]*)?(?=/|\Z)")


def path_word(path: str) -> str:
    """Only a leading `~` or `~user` is expanded. The result never starts with `-`, and is on one line."""
    if home := _HOME.match(path):
        rest = path[home.end() + 1 :]
        return f"{home[0]}/{_one_line(rest)}" if rest else home[0]
    return _one_line(path if path.startswith("/") else f"./{path}")


def under(base: str, path: str | None) -> str:
    """Where `path` leads from `base`."""
    if not path:
        return base
    return path if path.startswith("/") or _HOME.match(path) else f"{base.rstrip('/')}/{path}"


def _one_line(text: str) -> str:
    # A scheduler looks for directives on every line of a script, inside quotes too.
    return quote(text).replace("\n", "'$'\\n''").replace("\r", "'$'\\r''")

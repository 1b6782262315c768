"""The rules for an artifact's name and for a link between artifacts."""

import posixpath
import re

from orchestrator.errors import InvalidInput, TooLarge

# An S3 key takes 1,024 bytes, and the store's own prefix needs some of them.
MAX_NAME_BYTES = 800
MAX_PART_BYTES = 255

# Most names pass by this alone, which matters because each task's end checks them all.
_PLAIN = re.compile(r"\w[\w.-]*(?:/\w[\w.-]*)*", re.ASCII)
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


def check_name(name: str) -> str:
    if flaw := flaw_in(name):
        raise bad_name(name, flaw)
    return name


def flaw_in(name: str) -> str | None:
    if len(name) <= MAX_PART_BYTES and _PLAIN.fullmatch(name):
        return None
    # A backslash is an ordinary character here, but an export may be unpacked on Windows.
    if name.startswith("/") or (".." in name and ".." in re.split(r"[/\\]", name)):
        return "leaves the artifact directory"
    if _UNPRINTABLE.search(name):
        return "has a control character, or is not UTF-8"
    parts = name.encode().split(b"/")
    if b"" in parts or b"." in parts:
        return "has a part that is empty or '.'"
    if len(name.encode()) > MAX_NAME_BYTES or max(map(len, parts)) > MAX_PART_BYTES:
        return f"is longer than {MAX_NAME_BYTES} bytes, or has a part longer than {MAX_PART_BYTES}"
    return None


def link_destination(name: str, target: str) -> str:
    """The name that the link `name` points at."""
    destination = posixpath.normpath(posixpath.join(posixpath.dirname(name), target))
    if not target or (destination != "." and flaw_in(destination)):
        raise escaping_link(name)
    return destination


def parents_of(name: str) -> list[str]:
    parts = name.split("/")
    return ["/".join(parts[:count]) for count in range(1, len(parts))]


def bad_name(name: str, flaw: str) -> InvalidInput:
    return InvalidInput("invalid_artifact_name", f"The artifact name {name[:200]!r} {flaw}.")


def escaping_link(name: str) -> InvalidInput:
    return bad_name(name, "leaves the artifact directory through a symlink")


def too_large(name: str, limit: int) -> TooLarge:
    message = f"The artifact {name!r} is larger than the limit of {limit:,} bytes (max_artifact_bytes)."
    return TooLarge("artifact_too_large", message)

"""Turns a command with references into a `Script` whose values are variables."""

import functools
import re
from collections.abc import Callable, Sequence

from orchestrator.expressions.references import ExpressionError, Reference, Template
from orchestrator.expressions.shell.commands import CommandScanner
from orchestrator.expressions.shell.source import SLOT, Source, Unsure
from orchestrator.model.base import Json
from orchestrator.model.executors.base import Script

_INTEGER = re.compile(r"[-+]?[0-9]{1,19}")
_SHELLS = frozenset({"sh", "dash", "bash", "ash", "ksh", "mksh", "zsh"})
_MAX_CACHED_LENGTH = 4096


def check_script(template: Template) -> Source:
    """Raises `ExpressionError` if a value could not be kept from the shell's parser."""
    if any(isinstance(piece, str) and SLOT in piece for piece in template):
        raise ExpressionError("must not hold a NUL character")
    text = "".join(piece if isinstance(piece, str) else SLOT for piece in template)
    try:
        return _scan_cached(text) if len(text) <= _MAX_CACHED_LENGTH else _scan(text)
    except Unsure as doubt:
        raise ExpressionError(f"a reference cannot be used safely {doubt}") from None


def render_script(template: Template, text_of: Callable[[Reference], str]) -> Script:
    source = check_script(template)
    references = [piece for piece in template if isinstance(piece, Reference)]
    names: dict[tuple[str, bool], str] = {}
    variables: dict[str, str] = {}
    edits = list(source.edits)
    for slot, reference in zip(source.slots, references, strict=True):
        is_integer = slot in source.integers
        name = names.setdefault((reference.text, is_integer), f"_skirret_{len(names) + 1}")
        if name not in variables:
            variables[name] = _variable(reference, text_of(reference), is_integer)
        expansion = f"${{{name}}}"
        edits.append((slot, slot + 1, f"'\"{expansion}\"'" if slot in source.single_quoted else expansion))
    pieces, position = [], 0
    for start, end, replacement in sorted(edits):
        pieces += [source.text[position:start], replacement]
        position = end
    script = Script("".join(pieces) + source.text[position:])
    script.variables = variables
    return script


def script_index(argv: Sequence[Json]) -> int | None:
    """Which word a shell would run as its script: the last in `["bash", "-eo", "pipefail", "-c", "..."]`."""
    words = [each if isinstance(each, str) else "" for each in argv]
    shell = next(
        (index for index, word in enumerate(words) if word.rpartition("/")[2] in _SHELLS), len(words)
    )
    reads_script = False
    index = shell + 1
    while index < len(words) and re.fullmatch(r"[-+][A-Za-z]+|--[a-z-]*", option := words[index]):
        if option.startswith("--"):
            index += 2 if option in ("--rcfile", "--init-file") else 1
        else:
            reads_script = reads_script or "c" in option
            index += 1 + option.lower().count("o")
    return index if reads_script and index < len(words) else None


def _variable(reference: Reference, value: str, is_integer: bool) -> str:
    if SLOT in value:
        raise ExpressionError(f"{reference} holds a NUL character, which a shell variable cannot")
    if is_integer and not _INTEGER.fullmatch(value := value.strip()):
        raise ExpressionError(f"{reference} is used where the shell computes, so it must be an integer")
    return value


def _scan(text: str) -> Source:
    source = Source.of(text)
    if source.slots:
        CommandScanner(source).scan()
    return source


# The tasks of a large flow mostly differ only in their references.
_scan_cached = functools.lru_cache(maxsize=256)(_scan)

"""Scans one shell word: its quotes and expansions."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from orchestrator.expressions.shell.source import SLOT, Source, Unsure

MAX_NESTING = 48

_PLAIN_IN_WORD = re.compile(r"""[^ \t\n;&|()<>'"`$\\]+""")
_PLAIN_IN_QUOTES = re.compile(r'[^"`$\\]+')
_PLAIN_IN_BRACES = re.compile(r"""[^}'"`$\\]+""")
_PLAIN_IN_ARITHMETIC = re.compile(r"""[^()\[\]'"`$\\]+""")
_SINGLE_QUOTED = re.compile(r"'[^']*'")
_BACKTICKS = re.compile(r"`(?:[^`\\]|\\.)*+`", re.DOTALL)
_PARAMETER = re.compile(r"[#!]?(?:\w+|[-@*#?$!])", re.ASCII)
_SUBSTRING = re.compile(r":(?![-=?+])")
_OPERATOR = re.compile(r"[-:=?+#%/^,@*]")


class WordScanner:
    def __init__(self, source: Source, scan_substitution: Callable[[], None]) -> None:
        self._source = source
        self._scan_substitution = scan_substitution
        self._depth = 0

    def word(self) -> None:
        source = self._source
        while True:
            source.skip(_PLAIN_IN_WORD)
            if source.peek() in ("", *" \t\n;&|()<>"):
                return
            self._special(quoted=False)

    def here_document(self) -> None:
        """Scans the body of a here-document that expands variables, up to the source's end."""
        source = self._source
        while source.peek():
            if not source.skip(_PLAIN_IN_QUOTES) and not source.take('"'):
                self._special(quoted=True)

    def arithmetic(self, closing: str) -> None:
        """Scans to `closing`. Bash evaluates what a variable holds here, so only an integer is safe."""
        source = self._source
        start, depth = source.position, 0
        with self._nested():
            while True:
                source.skip(_PLAIN_IN_ARITHMETIC)
                if depth == 0 and source.take(closing):
                    break
                character = source.peek()
                if character in ("(", "[") or (depth and character in (")", "]")):
                    depth += 1 if character in "([" else -1
                    source.position += 1
                elif character in ("", ")", "]"):
                    raise Unsure("in or after arithmetic that is not closed; for a subshell, write `( (`")
                elif character == "'":
                    raise Unsure("in or after arithmetic that holds a single quote")
                else:
                    self._special(quoted=True)
        source.require_integers(start, source.position)

    def _special(self, *, quoted: bool) -> None:
        source = self._source
        start, character = source.position, source.peek()
        if character == "\\":
            source.position = min(start + 2, source.end)
            source.forbid_slots(start, "right after a backslash; to keep it as text, start it with $$")
        elif character == "'":
            self._single_quotes()
            source.single_quoted.update(source.slots_between(start, source.position))
        elif character == '"':
            self._double_quotes()
        elif character == "`":
            if not source.skip(_BACKTICKS):
                raise Unsure("after a backtick that is never closed")
            source.forbid_slots(start, "inside backticks; use $(...) instead")
        else:
            with self._nested():
                self._dollar(quoted=quoted)

    def _single_quotes(self) -> str:
        if not (text := self._source.skip(_SINGLE_QUOTED)):
            raise Unsure("after a single quote that is never closed")
        return text

    def _double_quotes(self) -> None:
        source = self._source
        source.position += 1
        while True:
            source.skip(_PLAIN_IN_QUOTES)
            if source.take('"'):
                return
            if not source.peek():
                raise Unsure("after a double quote that is never closed")
            self._special(quoted=True)

    def _dollar(self, *, quoted: bool) -> None:
        source = self._source
        start = source.position
        source.position += 1
        if source.peek() == SLOT or source.take("\\\n") or source.take("(\\\n("):
            raise Unsure("after a `$` that is cut off from what it starts")
        if source.take("(("):
            self.arithmetic("))")
        elif source.take("("):
            self._scan_substitution()
        elif source.take("["):
            self.arithmetic("]")
            if re.search(r"[#<]", source.text[start : source.position]):
                raise Unsure("in or after $[...], which only bash knows; use $((...))")
        elif source.take("{"):
            self._braces(quoted=quoted)
        elif not quoted and source.peek() == "'":
            text = self._single_quotes()[:-1]
            source.forbid_slots(start, "inside $'...', which shells read differently")
            if (len(text) - len(text.rstrip("\\"))) % 2:
                raise Unsure("after \\' inside $'...', which shells read differently")
        else:
            source.take("$")

    def _braces(self, *, quoted: bool) -> None:
        source = self._source
        start = source.position
        source.skip(_PARAMETER)
        if source.take("["):
            self.arithmetic("]")
        operator = source.position
        is_substring = bool(source.skip(_SUBSTRING))
        is_known = is_substring or bool(source.skip(_OPERATOR))
        has_loose_quote = False
        while True:
            source.skip(_PLAIN_IN_BRACES)
            if source.take("}"):
                break
            if not source.peek():
                raise Unsure("after a ${ that is never closed")
            if quoted and source.peek() == "'":
                # Whether this quotes anything depends on the shell and on the operator.
                has_loose_quote = True
                if re.search(r'[}"`$\\]', self._single_quotes()):
                    raise Unsure("in or after a quoted ${...} that holds single quotes")
            else:
                self._special(quoted=quoted)
        if has_loose_quote:
            source.forbid_slots(start, "inside a quoted ${...} that holds single quotes")
        if is_substring:
            source.require_integers(operator, source.position)
        elif not is_known or operator == start:
            source.forbid_slots(operator, "as the name in ${...}")

    @contextmanager
    def _nested(self) -> Iterator[None]:
        if self._depth >= MAX_NESTING:
            raise Unsure(f"in or after expansions nested more than {MAX_NESTING} deep")
        self._depth += 1
        yield
        self._depth -= 1

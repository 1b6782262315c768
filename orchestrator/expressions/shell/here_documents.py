"""Here-documents: where each ends, and how one with a quoted delimiter is made to expand a value."""

import hashlib
import re
from dataclasses import dataclass

from orchestrator.expressions.shell.source import Source, Unsure
from orchestrator.expressions.shell.words import WordScanner

_BLANKS = re.compile(r"[ \t]*")
_DELIMITER = re.compile(r"""(?:[^ \t\n;&|()<>'"`$\\]|'[^'\n]*'|"[^"\n`$\\]*"|\\[^\n])++(?![`$'"\\])""")
_QUOTING = re.compile(r"""'([^']*)'|"([^"]*)"|\\(.)""")
_LINE = re.compile(r"([^\n]*)\n?")
_CONTINUED_LINE = re.compile(r"((?:[^\n\\]++|\\.?)*+)\n?", re.DOTALL)
_EXPANDS = re.compile(r"[\\$`]")


@dataclass(frozen=True, slots=True)
class HereDocument:
    delimiter: str
    is_quoted: bool
    strips_tabs: bool
    span: tuple[int, int]
    """Of the delimiter as written after `<<`."""

    @classmethod
    def announced(cls, source: Source) -> "HereDocument":
        """Reads what follows `<<`."""
        strips_tabs = source.take("-")
        source.skip(_BLANKS)
        start = source.position
        written = source.skip(_DELIMITER)
        if not written or written.startswith("#"):
            raise Unsure("after a here-document whose delimiter is not a plain word")
        source.forbid_slots(start, "as the delimiter of a here-document")
        delimiter = _QUOTING.sub(lambda found: found[1] or found[2] or found[3] or "", written)
        return cls(delimiter, delimiter != written, strips_tabs, (start, source.position))

    def scan_body(self, source: Source, words: WordScanner, *, in_substitution: bool) -> None:
        start = source.position
        end, after = self._find_end(source, in_substitution)
        if not self.is_quoted:
            outer_end, source.end = source.end, end
            words.here_document()
            source.end = outer_end
        elif source.slots_between(start, end):
            self._unquote(source, start, end, after)
        source.position = min(after + 1, source.end)

    def _find_end(self, source: Source, in_substitution: bool) -> tuple[int, int]:
        """The span of the line that ends the body."""
        line_pattern = _LINE if self.is_quoted else _CONTINUED_LINE
        for found in line_pattern.finditer(source.text, source.position, source.end):
            line = found[1].replace("\\\n", "")
            line = line.lstrip("\t") if self.strips_tabs else line
            if line == self.delimiter and "\n" not in found[1]:
                return found.span(1)
            if line == self.delimiter or (
                in_substitution and line.startswith(self.delimiter) and ")" in line
            ):
                raise Unsure("in or after a here-document whose delimiter is not alone on its line")
        return source.end, source.end

    def _unquote(self, source: Source, start: int, end: int, after: int) -> None:
        """A quoted here-document expands nothing. This one will, with all but the values escaped."""
        # No text holds its own digest, so no line of the body can end it early.
        delimiter = f"END_{hashlib.sha256(source.text[start:end].encode()).hexdigest()[:32]}"
        source.edits.append((*self.span, delimiter))
        source.edits.extend(
            (*found.span(), "\\" + found[0]) for found in _EXPANDS.finditer(source.text, start, end)
        )
        if end < source.end:
            source.edits.append((end, after, delimiter))

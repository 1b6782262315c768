"""Here-documents: where each ends, and how one with a quoted delimiter is made to expand a value."""

import re
from dataclasses import dataclass

from orchestrator.expressions.shell.source import Source, Unsure
from orchestrator.expressions.shell.words import WordScanner

_BLANKS = re.compile(r"[ \t]*")
_DELIMITER = re.compile(r"""(?:[^ \t\n;&|()<>'"`$\\]|'[^'\n]*'|"[^"\n`$\\]*"|\\[^\n])++(?![`$'"\\])""")
_QUOTING = re.compile(r"""'([^']*)'|"([^"]*)"|\\(.)""")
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
        start, continued = source.position, ""
        while start < source.end:
            newline = source.text.find("\n", start, source.end)
            end = source.end if newline < 0 else newline
            line = source.text[start:end]
            joined = continued + line
            joined = joined.lstrip("\t") if self.strips_tabs else joined
            if joined == self.delimiter and not continued:
                return start, end
            if joined == self.delimiter or (
                in_substitution and joined.startswith(self.delimiter) and ")" in line
            ):
                raise Unsure("in or after a here-document whose delimiter is not alone on its line")
            goes_on = not self.is_quoted and (len(line) - len(line.rstrip("\\"))) % 2
            continued = (joined[:-1] or "\t" * self.strips_tabs)[: len(self.delimiter) + 1] if goes_on else ""
            start = end + 1
        return source.end, source.end

    def _unquote(self, source: Source, start: int, end: int, after: int) -> None:
        """A quoted here-document expands nothing. This one will, with all but the values escaped."""
        delimiter = f"SKIRRET_END_{start}"
        while delimiter in source.text:
            delimiter += "X"
        source.edits.append((*self.span, delimiter))
        source.edits.extend(
            (*found.span(), "\\" + found[0]) for found in _EXPANDS.finditer(source.text, start, end)
        )
        if end < source.end:
            source.edits.append((end, after, delimiter))

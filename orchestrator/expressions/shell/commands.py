"""Scans shell commands far enough to know how each value is quoted, as both dash and bash read them."""

import re
from dataclasses import dataclass, field

from orchestrator.expressions.shell.here_documents import HereDocument
from orchestrator.expressions.shell.source import Source, Unsure
from orchestrator.expressions.shell.words import WordScanner

_BLANKS = re.compile(r"(?:[ \t]|\\\n)+")
_COMMENT = re.compile(r"#[^\n]*")
_END_OF_CASE_ITEM = re.compile(r";;&?|;&")
_REDIRECTION = re.compile(r"<<<|[<>]&|>\||>>|<>|[<>]")
_CUT_OPERATOR = re.compile(r"[<(]\\\n[<(]")
_ASSIGNMENT = re.compile(r"[A-Za-z_]\w*(\[.*\])?\+?=", re.DOTALL)
_SUBSCRIPT = re.compile(r"\w*\[.*?\]\+?=", re.DOTALL)
_OPEN_SUBSCRIPT = re.compile(r"[A-Za-z_]\w*\[[^\]]*")

_BEFORE_COMMAND = frozenset({"if", "then", "elif", "else", "while", "until", "do", "!", "{", "time"})
_WRAPPERS = frozenset({"command", "builtin"})
_DECLARATIONS = frozenset({"declare", "typeset", "local"})
_COMPARISONS = frozenset({"-eq", "-ne", "-lt", "-le", "-gt", "-ge"})


@dataclass(frozen=True, slots=True)
class _Word:
    text: str
    start: int
    end: int


@dataclass(slots=True)
class _Level:
    """The whole script, or the inside of one `$(...)`."""

    words: list[_Word] = field(default_factory=list)
    """Of the command so far, from its name on."""
    open: list[str] = field(default_factory=list)
    """`(` for a parenthesis; for a `case`, which part of it is being read."""
    here_documents: list[HereDocument] = field(default_factory=list)
    redirection: str = ""

    @property
    def inside(self) -> str:
        return self.open[-1] if self.open else ""

    @property
    def in_test(self) -> bool:
        return bool(self.words) and self.words[0].text == "[[" and self.words[-1].text != "]]"


class CommandScanner:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._words = WordScanner(source, self._scan_level)
        self._levels: list[_Level] = []
        self._settled = 0

    def scan(self) -> None:
        """Fills in the source. Raises `Unsure` unless every reference lies before the doubt."""
        try:
            self._scan_level()
        except Unsure:
            if self._source.slots_between(self._settled, len(self._source.text)):
                raise

    def _scan_level(self) -> None:
        source, level = self._source, _Level()
        self._levels.append(level)
        while True:
            source.skip(_BLANKS)
            source.skip(_COMMENT)
            if not source.peek():
                if len(self._levels) > 1:
                    raise Unsure("after a $( that is never closed")
                break
            if len(self._levels) > 1 and not level.open and source.take(")"):
                if level.here_documents:
                    raise Unsure("after a here-document whose body lies outside its $(...)")
                break
            if not self._operator(level):
                self._word(level)
        self._end_command(level)
        self._levels.pop()

    def _operator(self, level: _Level) -> bool:
        source = self._source
        if source.skip(_CUT_OPERATOR):
            raise Unsure("after an operator that is split over two lines")
        if source.take("\n"):
            self._newline(level)
        elif level.inside != "pattern" and not level.in_test and source.take("(("):
            self._words.arithmetic("))")
            self._end_command(level)
        elif source.take("("):
            if level.inside == "pattern":
                level.open[-1] = "alternatives"
            else:
                level.open.append("(")
                self._separate(level)
        elif source.take(")"):
            if level.inside in ("pattern", "alternatives"):
                level.open[-1] = "item"
            elif level.inside == "(":
                level.open.pop()
            else:
                raise Unsure("after a parenthesis that closes nothing")
            self._separate(level)
        elif source.skip(_END_OF_CASE_ITEM):
            self._end_command(level)
            if level.inside == "item":
                level.open[-1] = "pattern"
        elif source.take(";") or source.take("&") or source.take("|"):
            self._separate(level)
        elif not source.text.startswith("<<<", source.position) and source.take("<<"):
            level.here_documents.append(HereDocument.announced(source))
        elif redirection := source.skip(_REDIRECTION):
            level.redirection = "" if source.peek() == "(" else redirection
        else:
            return False
        return True

    def _newline(self, level: _Level) -> None:
        if any(outer.here_documents for outer in self._levels[:-1]):
            raise Unsure("in or after a $(...) of several lines on the line that starts a here-document")
        self._separate(level)
        announced, level.here_documents = level.here_documents, []
        for document in announced:
            document.scan_body(self._source, self._words, in_substitution=len(self._levels) > 1)
        if len(self._levels) == 1 and not level.words:
            self._settled = self._source.position

    def _word(self, level: _Level) -> None:
        source = self._source
        start = source.position
        self._words.word()
        word = _Word(source.text[start : source.position].replace("\\\n", ""), start, source.position)
        if subscript := _SUBSCRIPT.match(source.text, start, word.end):
            source.require_integers(start, subscript.end())
        if level.redirection:
            # Bash expands the word after `>&` twice, unless it is a number.
            if level.redirection.endswith("&"):
                source.require_integers(start, word.end)
            level.redirection = ""
        elif level.inside in ("subject", "in"):
            level.open[-1] = "in" if level.inside == "subject" else "pattern"
        elif word.text == "esac" and (
            level.inside == "pattern" or (level.inside == "item" and not level.words)
        ):
            level.open.pop()
        elif level.inside in ("pattern", "alternatives"):
            level.open[-1] = "alternatives"
        elif level.words:
            self._argument(level, word)
        elif word.text == "case":
            level.open.append("subject")
        elif _OPEN_SUBSCRIPT.fullmatch(word.text):
            raise Unsure("in or after an array subscript that holds spaces")
        elif (
            word.text not in _BEFORE_COMMAND
            and word.text not in _WRAPPERS
            and not _ASSIGNMENT.match(word.text)
        ):
            level.words.append(word)

    def _argument(self, level: _Level, word: _Word) -> None:
        # After `for NAME` and `function NAME`, a new command can start with no separator.
        if len(level.words) == 2 and (level.words[0].text, word.text) in (("for", "do"), ("function", "{")):
            self._end_command(level)
        else:
            level.words.append(word)
            if level.words[0].text == "[[" and word.text == "]]":
                self._end_command(level)

    def _separate(self, level: _Level) -> None:
        if not level.in_test:
            self._end_command(level)

    def _end_command(self, level: _Level) -> None:
        words, level.words, level.redirection = level.words, [], ""
        for word in _evaluated_by_bash(words):
            self._source.require_integers(word.start, word.end)


def _evaluated_by_bash(words: list[_Word]) -> list[_Word]:
    """The arguments that bash takes as arithmetic, in which a subscript could run a command."""
    name = words[0].text if words else ""
    if name == "let" or (
        name in _DECLARATIONS and any(re.fullmatch(r"-\w*i\w*", each.text) for each in words)
    ):
        return words
    evaluated = []
    if name == "[[":
        for before, operator, after in zip(words, words[1:], words[2:], strict=False):
            if operator.text in _COMPARISONS:
                evaluated += [before, after]
            elif operator.text == "-v":
                evaluated.append(after)
    return evaluated

"""Where progress goes: plain lines for a pipe, or a live board for a terminal."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Literal

from skirret.terminal.output import say
from skirret.terminal.progress import Progress

Tone = Literal["plain", "good", "bad", "attention", "faint"]


class Display:
    """Plain lines."""

    live = False

    def __init__(self, *, err: bool) -> None:
        self._err = err
        self._lines: list[tuple[str, Tone]] = []

    def line(self, text: str = "", tone: Tone = "plain") -> None:
        """Shown at the next `draw`."""
        self._lines.append((text, tone))

    def draw(self, progress: Progress | None = None) -> None:
        """With no `progress`, a live board is taken down."""
        lines, self._lines = self._lines, []
        if lines:
            say("\n".join(text for text, _ in lines), err=self._err)


@contextlib.contextmanager
def open_display(*, err: bool) -> Iterator[Display]:
    if (sys.stderr if err else sys.stdout).isatty() and os.environ.get("TERM") != "dumb":
        from skirret.terminal.board import Board

        display: Display = Board(err=err)
    else:
        display = Display(err=err)
    try:
        yield display
    finally:
        display.draw()

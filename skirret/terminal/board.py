"""The live board: the tasks that are under way and a bar, below the lines that scroll."""

import itertools
import time
from datetime import UTC, datetime

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from skirret.terminal.display import Display, Tone
from skirret.terminal.output import duration, harmless, one_line
from skirret.terminal.progress import Progress, TaskProgress

_STYLES: dict[Tone, str] = {"plain": "", "good": "green", "bad": "red", "attention": "yellow", "faint": "dim"}
_SPINNER = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏"
_MOST_ROWS = 12


class Board(Display):
    live = True

    def __init__(self, *, err: bool) -> None:
        super().__init__(err=err)
        self._console = Console(stderr=err, markup=False, emoji=False, highlight=False)
        self._live: Live | None = None
        self._opened_at = datetime.now(UTC)

    def draw(self, progress: Progress | None = None) -> None:
        if progress is None and self._live:
            self._live.stop()
            self._live = None
        lines, self._lines = self._lines, []
        if lines:
            text = Text("\n").join(
                Text(self._encodable(harmless(line)), _STYLES[tone]) for line, tone in lines
            )
            self._console.print(text, soft_wrap=True)
        if progress is None:
            return
        if self._live is None:
            self._live = Live(console=self._console, auto_refresh=False, transient=True)
            self._live.start()
        self._live.update(self._render(progress), refresh=True)

    def _render(self, progress: Progress) -> Group:
        room = max(min(_MOST_ROWS, self._console.height - 4), 1)
        rows = [self._row(task) for task in itertools.islice(progress.active.values(), room)]
        if hidden := len(progress.active) - len(rows):
            rows.append(Text(f"  and {hidden:,} more", "dim"))
        tally = (
            f"{progress.ended:,}/{progress.total:,}  {duration(self._opened_at, None)}  {progress.tally()}"
        )
        bar = Table.grid(padding=(0, 1))
        bar.add_row(
            ProgressBar(progress.total or 1, progress.ended, width=20),
            Text(tally, no_wrap=True, overflow="ellipsis"),
        )
        return Group(*rows, bar)

    def _row(self, task: TaskProgress) -> Text:
        frames = "|/-\\" if self._console.options.ascii_only else _SPINNER
        running = task.status == "running"
        row = Text(no_wrap=True, overflow="ellipsis")
        row.append(f"{frames[int(time.monotonic() * 10) % len(frames)]} " if running else "  ", "cyan")
        row.append(self._encodable(one_line(task.id, 60)))
        row.append(f"  {duration(task.started_at, None) if running else task.activity}", "dim")
        return row

    def _encodable(self, text: str) -> str:
        return text.encode(self._console.encoding, "backslashreplace").decode(self._console.encoding)

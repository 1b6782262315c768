"""Follows a flow to its end: progress, approvals, a summary and an exit status."""

import contextlib
import signal
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import typer

from orchestrator.model.workflow import GENERATOR_ID
from skirret.client import Client, Event, Flow
from skirret.commands.exits import Exit
from skirret.errors import Conflict, NotFound, Unavailable, Unreachable
from skirret.terminal.approvals import Approvals
from skirret.terminal.display import Display, open_display
from skirret.terminal.feed import Feed
from skirret.terminal.narration import Narrator, Verbosity
from skirret.terminal.output import counted, one_line, print_json
from skirret.terminal.progress import Progress
from skirret.terminal.summary import describe, summarize

_FRAME_SECS = 0.1
_PATROL_SECS = 0.5
_STALLED_SECS = 5
_CANCEL_SECS = 10
_SMALL_FLOW = 1000


def follow_flow(
    client: Client,
    flow_id: str,
    *,
    as_json: bool = False,
    auto_approve: bool = False,
    past: Sequence[Event] = (),
) -> NoReturn:
    """Ctrl-C cancels the flow."""
    with open_display(err=as_json) as display:
        follower = Follower(client, display, as_json=as_json, auto_approve=auto_approve, past=past)
        status = follower.follow(client.status(flow_id))
    raise typer.Exit(status)


@dataclass
class Follower:
    client: Client
    display: Display
    as_json: bool = False
    auto_approve: bool = False
    verbosity: Verbosity = "normal"
    past: Sequence[Event] = ()
    """The events of earlier runs of the flow, which are not told again."""
    reach: Sequence[str] = ()
    """Flags, besides --url, with which another terminal would reach the server."""
    whole_server: bool = False
    """Every flow there descends from this one, and is waited for too."""
    cancellations: int = 0
    """With `whole_server`, how many tasks there were cancelled."""

    def follow(self, flow: Flow) -> Exit:
        for signum in (signal.SIGINT, signal.SIGTERM):
            signal.signal(signum, signal.default_int_handler)
        reach = ["--url", self.client.url, *self.reach]
        approvals = Approvals(self.client, self.display, automatic=self.auto_approve, reach=reach)
        interrupted = False
        try:
            self._introduce(flow)
            self._watch(flow, approvals)
            if self.whole_server:
                self._await_descendants(approvals)
        except KeyboardInterrupt:
            interrupted = True
            self._cancel(flow)
        flow = self.client.status(flow.id)
        summarize(self.client, flow, self.display, logs_shown=self.verbosity != "quiet")
        self.display.draw()
        if self.as_json:
            print_json(self.client.flow(flow.id))
        return (
            Exit.INTERRUPTED if interrupted else Exit.SUCCEEDED if flow.state == "succeeded" else Exit.FAILED
        )

    def _introduce(self, flow: Flow) -> None:
        for warning in flow.warnings:
            self.display.line(f"warning: {warning}", "attention")
        if self.verbosity != "quiet":
            tasks = counted(flow.task_count, "task")
            self.display.line(f"Flow {describe(flow)}: {tasks} on queue {flow.queue_id}")

    def _watch(self, flow: Flow, approvals: Approvals) -> None:
        progress = Progress(flow.task_count)
        outline = self.client.outline(flow.id) if flow.task_count <= _SMALL_FLOW else []
        generators = {task.id for task in outline if task.executor_type == "spawn"} | {GENERATOR_ID}
        narrator = Narrator(self.display, progress, self.verbosity, generators)
        for event in self.past:
            narrator.recall(event)
        after = self.past[-1].id if self.past else None
        feed = Feed(self.client, flow.id, after=after, logs=self.verbosity != "quiet")
        next_patrol, last_news, explained, away = 0.0, time.monotonic(), False, False
        while not feed.ended:
            self.display.draw(progress)
            events = feed.gather(_FRAME_SECS)
            for event in events:
                narrator.tell(event)
            now = time.monotonic()
            if events:
                last_news, away = now, False
            # The feed decides how long an outage may last.
            try:
                if now - last_news > _STALLED_SECS:
                    last_news = now
                    self.client.status(flow.id)
                    if not explained and not progress.counts["running"]:
                        explained = self._explain_stall(flow, progress)
                for task in progress.asking(children=now >= next_patrol):
                    with contextlib.suppress(NotFound):
                        approvals.attend(self.client.task(flow.id, task.id))
                    progress.attended(task)
                    next_patrol = time.monotonic() + _PATROL_SECS
            except (Unreachable, Unavailable) as error:
                if not away:
                    self.display.line(f"warning: {error} Waiting for it.", "attention")
                away = True

    def _explain_stall(self, flow: Flow, progress: Progress) -> bool:
        """Says why a task that is ready does not start: its queue is paused, say, or no worker serves it."""
        if progress.active:
            return False
        ready = next((task.id for task in self.client.outline(flow.id) if task.state == "ready"), None)
        if ready and (reason := self.client.task(flow.id, ready).reason):
            self.display.line(f"{one_line(ready)} has not started: {reason}", "attention")
        return True

    def _await_descendants(self, approvals: Approvals) -> None:
        announced: set[str] = set()
        while running := self.client.flows(state="running", limit=1000):
            for child in running:
                if child.id not in announced:
                    announced.add(child.id)
                    self.display.line(f"Waiting for the child flow {describe(child)}", "faint")
                if child.approvals_pending:
                    approvals.attend_flow(child.id)
            self.display.draw()
            with contextlib.suppress(TimeoutError):
                self.client.wait_for_end(running[0].id, _PATROL_SECS)
        for other in self.client.flows(limit=1_000_000):
            self.cancellations += other.tasks_cancelled
            while other.webhook == "pending":
                time.sleep(_FRAME_SECS)
                other = self.client.status(other.id)
            if other.origin.parent_flow_id and other.state != "succeeded":
                self.display.line(f"The child flow {describe(other)} ended as {other.state}.", "attention")

    def _cancel(self, flow: Flow) -> None:
        # The flow is cancelled even if there is no longer a terminal to say so on.
        with contextlib.suppress(OSError):
            self.display.line("Interrupted; cancelling the flow.", "attention")
            self.display.draw()
        with contextlib.suppress(Conflict, TimeoutError):
            self.client.cancel(flow.id)
            self.client.wait_for_end(flow.id, _CANCEL_SECS)

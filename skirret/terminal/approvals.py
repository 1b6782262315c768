"""Answers the approvals of a flow that is being followed, and of its children."""

import contextlib
import getpass
import select
import shlex
import sys
import termios
from collections.abc import Sequence

from skirret.client import Client, Task
from skirret.errors import ApiError, Conflict, NotFound
from skirret.terminal.display import Display
from skirret.terminal.output import harmless, one_line


def user_name() -> str | None:
    with contextlib.suppress(KeyError, OSError):
        return getpass.getuser()
    return None


class Approvals:
    def __init__(self, client: Client, display: Display, *, automatic: bool, reach: Sequence[str]) -> None:
        """`reach` holds the flags with which another terminal would find the same server."""
        self._client = client
        self._display = display
        self._automatic = automatic
        self._reach = reach
        self._seen: set[tuple[str, str, str]] = set()

    def attend_flow(self, flow_id: str) -> None:
        """Looks for approvals in a flow, and in the flows that it waits for."""
        with contextlib.suppress(NotFound):
            for task in self._client.tasks(flow_id, status="waiting"):
                self.attend(task)

    def attend(self, task: Task) -> None:
        if task.waiting_for == "flow" and task.child_flow_id:
            self.attend_flow(task.child_flow_id)
        if task.waiting_for != "approval" or not isinstance(task.output, dict):
            return
        code, message = task.output.get("code", ""), task.output.get("message") or "Approve?"
        if (task.flow_id, task.id, code) in self._seen:
            return
        self._seen.add((task.flow_id, task.id, code))
        try:
            if self._automatic:
                self._client.approve(task.flow_id, task.id, code=code, by="auto-approve")
            elif (answer := self._ask(task, message)) is None:
                self._explain(task, message, code)
            elif answer:
                self._client.approve(task.flow_id, task.id, code=code, by=user_name())
            else:
                self._client.reject(task.flow_id, task.id, code=code, by=user_name())
        except Conflict:
            self._display.line(f"{one_line(task.id)} no longer waits for an answer.", "faint")
        except ApiError as error:
            self._display.line(f"{one_line(task.id)} could not be answered: {error}", "attention")
            self._explain(task, message, code)

    def _ask(self, task: Task, message: str) -> bool | None:
        """None if there is nobody to ask. Raises Conflict if the task stops waiting meanwhile."""
        if not (sys.stdin and sys.stdin.isatty()):
            return None
        self._display.draw()
        # What was typed before the question is no answer to it.
        termios.tcflush(sys.stdin, termios.TCIFLUSH)
        print(f"{one_line(task.id)}: {harmless(message)} [y/N] ", end="", file=sys.stderr, flush=True)
        answer = ""
        try:
            while not select.select([sys.stdin], [], [], 1)[0]:
                if self._client.task(task.flow_id, task.id).waiting_for != "approval":
                    raise Conflict(409, "invalid_state_transition", "The task no longer waits.")
            answer = sys.stdin.readline()
        finally:
            if not answer.endswith("\n"):
                print(file=sys.stderr)
        return answer.strip().lower() in ("y", "yes")

    def _explain(self, task: Task, message: str, code: str) -> None:
        names = ["--", task.flow_id, task.id] if task.id.startswith("-") else [task.flow_id, task.id]
        options = ["--code", code, *self._reach]
        command = ["skirret", "approve", *(options + names if names[0] == "--" else names + options)]
        self._display.line(f"{one_line(task.id)} asks for approval: {one_line(message, 1000)}", "attention")
        self._display.line("To approve it, run this; to refuse, add --reject:")
        self._display.line(f"  {shlex.join(command)}")

"""A flow's tasks as a job's: a Fractal task that was split is one task again."""

from collections import defaultdict
from typing import get_args

from orchestrator.model.views import LogEntry, TaskOutline, TaskStatus, TaskView
from orchestrator.store import Store
from orchestrator.store.records import read_flow
from orchestrator.tools.fractal.parts import INIT, owner_of


class JobTasks:
    def __init__(self, store: Store, flow_id: str) -> None:
        self._store = store
        self._flow_id = flow_id

    def page(
        self, *, status: str | None, tool: str | None, limit: int, offset: int
    ) -> tuple[int, list[TaskView]]:
        whole, parts = self._grouped()
        if not parts:
            return self._store.tasks.page(self._flow_id, status=status, tool=tool, limit=limit, offset=offset)
        if status:
            whole = [each for each in whole if self._is_in(status, each, parts.get(each.id, []))]
        if tool:
            tools = (each for each in whole if each.executor_type == "tool")
            whole = [each for each in tools if self._store.tasks.get(self._flow_id, each.id).tool == tool]
        shown = whole[offset : offset + limit]
        return len(whole), [self._joined(each.id, parts.get(each.id, [])) for each in shown]

    def get(self, task_id: str) -> TaskView:
        return self._joined(task_id, self._parts_of(task_id))

    def log(self, task_id: str, *, limit: int, offset: int) -> tuple[int, list[LogEntry]]:
        """The logs of its parts, one after the other, and then its own."""
        parts = [part.id for part in self._parts_of(task_id)]
        if not parts:
            return self._store.logs.page(self._flow_id, task_id, offset=offset, limit=limit)
        lengths = self._log_lengths()
        total = 0
        entries: list[LogEntry] = []
        for each in [*parts, task_id]:
            skip, length = max(offset - total, 0), lengths.get(each, 0)
            if (wanted := min(limit - len(entries), length - skip)) > 0:
                entries += self._store.logs.page(self._flow_id, each, offset=skip, limit=wanted)[1]
            total += length
        return total, entries

    def _log_lengths(self) -> dict[str, int]:
        """Read together, so that a page costs no visit to each of thousands of units."""
        flow = read_flow(self._store.connection, self._flow_id)
        rows = self._store.tasks.rows(flow, range(1, flow.count + 1))
        return {task.id: record.log.count for task, record in rows if record.log}

    def _parts_of(self, task_id: str) -> list[TaskOutline]:
        if not self._store.tasks.exists(self._flow_id, f"{task_id}/{INIT}"):
            return []
        return self._grouped()[1].get(task_id, [])

    def _grouped(self) -> tuple[list[TaskOutline], dict[str, list[TaskOutline]]]:
        outlines = list(self._store.tasks.outlines(self._flow_id))
        tools = {each.id for each in outlines if each.executor_type == "tool"}
        whole, parts = [], defaultdict(list)
        for each in outlines:
            owner = owner_of(each.id)
            if owner and {owner, f"{owner}/{INIT}"} <= tools:
                parts[owner].append(each)
            else:
                whole.append(each)
        return whole, parts

    def _is_in(self, status: str, task: TaskOutline, parts: list[TaskOutline]) -> bool:
        """`status` may also be a state that is no status."""
        shown = self._joined(task.id, parts) if parts else task
        return status == (shown.status if status in get_args(TaskStatus) else shown.state)

    def _joined(self, task_id: str, parts: list[TaskOutline]) -> TaskView:
        task = self._store.tasks.get(self._flow_id, task_id)
        if not parts:
            return task
        init = parts[0]
        task.depends_on = init.depends_on
        task.started_at = init.started_at
        if failed := [part for part in parts if part.state == "failed"]:
            more = f" (and {len(failed) - 1:,} more)" if len(failed) > 1 else ""
            cause = self._store.tasks.get(self._flow_id, failed[0].id)
            task.state, task.status, task.error = "failed", "failed", f"{cause.id}{more}: {cause.error}"
        elif task.state in ("pending", "ready") and init.state == "succeeded":
            task.state, task.status, task.reason = "running", "running", None
        elif task.state == "pending":
            task.state, task.status = init.state, init.status
            task.reason = self._store.tasks.get(self._flow_id, init.id).reason
        return task

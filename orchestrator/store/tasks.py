"""Reading a flow's tasks, in the order they were written or generated."""

from collections.abc import Iterator, Sequence

from orchestrator.errors import NotFound
from orchestrator.model.flow import Task
from orchestrator.model.queue import QueueConfig
from orchestrator.model.views import TaskOutline, TaskView
from orchestrator.store import keys
from orchestrator.store.connection import Connection
from orchestrator.store.fleet import Fleet
from orchestrator.store.outputs import Outputs
from orchestrator.store.queues import read_queue
from orchestrator.store.reasons import Reasons
from orchestrator.store.records import FlowRecord, TaskRecord, find_tasks, read_flow, read_task
from orchestrator.store.task_views import outline, state_of, task_view

PIECE = 250


class Tasks:
    def __init__(self, connection: Connection, outputs: Outputs, fleet: Fleet) -> None:
        self._connection = connection
        self._outputs = outputs
        self._fleet = fleet

    def exists(self, flow_id: str, task_id: str) -> bool:
        return bool(find_tasks(self._connection, read_flow(self._connection, flow_id), [task_id]))

    def get(self, flow_id: str, task_id: str) -> TaskView:
        flow = read_flow(self._connection, flow_id)
        index = read_task(self._connection, flow, task_id).index
        for view in self._views(flow, [index], by_name=True):
            return view
        raise NotFound("task", task_id)

    def page(
        self, flow_id: str, *, status: str | None = None, tool: str | None = None, limit: int, offset: int = 0
    ) -> tuple[int, list[TaskView]]:
        """`status` may also be one of the coarser states."""
        flow = read_flow(self._connection, flow_id)
        indexes: Sequence[int] = range(1, flow.count + 1)
        if status:
            texts = self._connection.fields(keys.TASKS(flow.id), indexes)
            records = (TaskRecord.model_validate_json(text) for text in texts if text)
            position = 1 if status not in ("ready", "delayed", "succeeded") else 0
            indexes = [record.index for record in records if state_of(record)[position] == status]
        if tool:
            indexes = [
                each.index for task, each in self.rows(flow, indexes) if task.plan.labels.get("tool") == tool
            ]
        return len(indexes), list(self._views(flow, indexes[offset : offset + limit]))

    def each(self, flow_id: str) -> Iterator[TaskView]:
        flow = read_flow(self._connection, flow_id)
        return self._views(flow, range(1, flow.count + 1))

    def outlines(self, flow_id: str) -> Iterator[TaskOutline]:
        flow = read_flow(self._connection, flow_id)
        return (outline(flow, task, record) for task, record in self.rows(flow, range(1, flow.count + 1)))

    def rows(self, flow: FlowRecord, indexes: Sequence[int]) -> Iterator[tuple[Task, TaskRecord]]:
        for task, record, _ in self._rows(flow, indexes, with_outputs=False):
            yield task, record

    def _views(
        self, flow: FlowRecord, indexes: Sequence[int], *, by_name: bool = False
    ) -> Iterator[TaskView]:
        queue, config_text = read_queue(self._connection, flow.queue)
        config = QueueConfig.model_validate_json(config_text)
        reasons = Reasons(self._connection, self._fleet, flow, queue, config)
        for task, record, stowed in self._rows(flow, indexes, with_outputs=True):
            output = self._outputs.load(flow.id, stowed)
            yield task_view(flow, config, task, record, output, reasons.of(task, record, by_name=by_name))

    def _rows(
        self, flow: FlowRecord, indexes: Sequence[int], *, with_outputs: bool
    ) -> Iterator[tuple[Task, TaskRecord, str | None]]:
        for start in range(0, len(indexes), PIECE):
            piece = list(indexes[start : start + PIECE])
            # Together, since a retry renumbers the tasks.
            specs, texts = self._connection.fields_of_both(keys.SPECS(flow.id), keys.TASKS(flow.id), piece)
            records = [TaskRecord.model_validate_json(text) for text in texts if text]
            ids = [record.id for record in records if record.has_output and with_outputs]
            outputs = dict(zip(ids, self._connection.fields(keys.OUTPUTS(flow.id), ids), strict=True))
            for spec, record in zip(filter(None, specs), records, strict=True):
                yield Task.model_validate_json(spec), record, outputs.get(record.id)

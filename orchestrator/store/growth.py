"""Adding a generator's tasks to a running flow."""

from collections.abc import Iterable

from orchestrator.errors import Conflict
from orchestrator.model.flow import Flow, Task
from orchestrator.store import keys
from orchestrator.store.connection import Connection
from orchestrator.store.layout import Extent, Layout, new_record
from orchestrator.store.records import FlowRecord, TaskRecord, find_tasks
from orchestrator.store.scripts import encode


class Growth:
    """One generator's turn to add tasks. No other's can appear meanwhile, so what it reads here holds."""

    def __init__(self, connection: Connection, token: str, flow: FlowRecord) -> None:
        self._connection = connection
        self._token = token
        self._flow = flow
        self.task_count = flow.count
        self.dependency_count = flow.dependencies

    @classmethod
    def begin(cls, connection: Connection, token: str) -> "Growth | None":
        """None while it is another generator's turn."""
        reply = connection.run("begin_growth", token=token)
        if "refused" in reply:
            raise _stale()
        return None if "busy" in reply else cls(connection, token, FlowRecord.model_validate(reply["flow"]))

    def existing(self, ids: Iterable[str]) -> set[str]:
        return set(self._nodes(list(ids)))

    def all_ids(self) -> list[str]:
        texts = self._connection.fields(keys.TASKS(self._flow.id), range(1, self._flow.count + 1))
        return [TaskRecord.model_validate_json(text).id for text in texts if text]

    def dependencies(self, ids: Iterable[str]) -> dict[str, list[str]]:
        nodes = self._nodes(list(ids)).values()
        specs = self._connection.fields(
            keys.SPECS(self._flow.id), [node.index for node in nodes if node.index > 0]
        )
        tasks = (Task.model_validate_json(spec) for spec in specs if spec)
        return {node.id: [node.owner] for node in nodes if node.owner} | {
            task.id: task.depends_on for task in tasks
        }

    def stage(self, added: Flow, generator: TaskRecord) -> dict[str, object]:
        """Returns the `graph` for the generator's report, which makes the tasks count."""
        own = {task.id for task in added.tasks}
        outside = self._nodes(list({id for task in added.tasks for id in task.depends_on} - own))
        now, flow = self._connection.now(), self._flow
        layout = Layout(
            added.tasks,
            [new_record(task, now) for task in added.tasks],
            Extent(flow.count, flow.promises, flow.dependencies, flow.links),
            outside={id: node.index for id, node in outside.items()},
        )
        layout.fulfil(generator.promises or {})
        definitions = {digest: encode(each) for digest, each in added.definitions.items()}
        return {**layout.write(self._stage_chunk), "definitions": definitions}

    def _stage_chunk(self, chunk: object) -> None:
        if "refused" in self._connection.run("stage", flow=self._flow.id, token=self._token, chunk=chunk):
            raise _stale()

    def _nodes(self, ids: list[str]) -> dict[str, TaskRecord]:
        tasks = find_tasks(self._connection, self._flow, ids)
        others = [id for id in ids if id not in tasks] if self._flow.promises else []
        return tasks | find_tasks(self._connection, self._flow, others, promised=True)


def _stale() -> Conflict:
    return Conflict("stale_attempt", "The attempt is over.")

"""The `Attempt` that executors are handed."""

import json
import math
import shutil
import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cached_property, partial
from pathlib import Path

from orchestrator.coordinator.children import submit_child
from orchestrator.errors import InvalidInput
from orchestrator.expressions.resolve import resolve_config, resolve_data
from orchestrator.expressions.scope import Scope
from orchestrator.model.base import Json, JsonObject
from orchestrator.model.flow import Task
from orchestrator.model.outcomes import Outcome, Result
from orchestrator.model.queue import SecretSource
from orchestrator.model.views import FlowView
from orchestrator.store.attempts import TaskWork
from orchestrator.store.flows import flow_view
from orchestrator.store.records import LogHead
from orchestrator.store.tokens import Grant, Purpose
from workers.capture import OutputCapture
from workers.equipment import Equipment
from workers.executors.interface import Capture, Stopped, StreamName, Watch
from workers.files import Checkout
from workers.hold import Hold
from workers.scratch import scratch_root
from workers.secret_values import read_all, read_secret
from workers.task_log import TaskLog


class RunningAttempt:
    """See `Attempt` for what each part means. Nothing is read or made before an executor asks for it."""

    def __init__(self, work: TaskWork, hold: Hold, equipment: Equipment) -> None:
        self._work, self._hold, self._equipment = work, hold, equipment
        self._store = equipment.store
        record = work.task
        self.host = equipment.host
        self.task = Task.model_validate_json(work.spec)
        self.number = record.attempt
        self.key = record.key or hold.token
        self.lease = hold.token
        self.repeated = work.lease.kind == "resume" and record.signal is None
        self.handle: JsonObject | None = json.loads(work.handle) if work.handle else None
        self.text_limit = 0
        self.timeout_secs: float = record.timeout or 0

        self._sources = equipment.queue_config(work.queue_config).secrets
        self._secrets = read_all(self._sources)
        self.masker = equipment.masker(self._secrets)
        head = record.log or LogHead(id=self.key)
        limit = equipment.settings.max_log_bytes
        self.task_log = TaskLog(self._store.logs, work.flow.id, record.id, self.number, head, limit)
        self.last_capture: OutputCapture | None = None
        self.checkout: Checkout | None = None
        self._scratch: Path | None = None
        self._params: Json = None

    @cached_property
    def flow(self) -> FlowView:
        return flow_view(self._work.flow, self._equipment.flow_info(self._work.info), [])

    @cached_property
    def scope(self) -> Scope:
        outputs: dict[str, Json] = dict(self.definition("inherited") or {})
        if reads := self.task.reads:
            found = self._hold.patiently(
                partial(self._store.outputs.of, self._work.flow.id, set(reads.values()))
            )
            outputs.update({written: found[whole] for written, whole in reads.items()})
        return Scope(outputs, self._queue_secret)

    @cached_property
    def input(self) -> Json:
        return None if self.task.input is None else resolve_data(self.task.input, self.scope)

    def resolve(self, value: Json) -> Json:
        return resolve_data(value, self.scope)

    def start(self, executor: str, config: JsonObject, *, params: Json = None) -> Outcome:
        resolved = resolve_config(executor, config, self._scope_with(params))
        return self._equipment.executors.get(executor).start(self, resolved)

    def resume(
        self, executor: str, config: JsonObject, result: Result | None, *, params: Json = None
    ) -> Outcome:
        resolved = resolve_config(executor, config, self._scope_with(params))
        return self._equipment.executors.get(executor).resume(self, resolved, result)

    def seconds_left(self) -> float | None:
        left = self._hold.timeout_at - time.monotonic()
        return None if left == math.inf else max(0.0, left)

    def set_timeout(self, seconds: float) -> None:
        self.timeout_secs = seconds
        self._hold.timeout_at = time.monotonic() + seconds

    def interruptible(self) -> AbstractContextManager[None]:
        return self._hold.interruptible()

    def log(self, message: str, stream: StreamName = "system") -> None:
        self._write_log(stream, self.masker.text(message).removesuffix("\n") + "\n")

    def capture(self, *, log: bool = True) -> OutputCapture:
        limit = self.host.settings.max_output_bytes
        self.last_capture = OutputCapture(
            self.masker, self._write_log if log else None, limit, self.text_limit
        )
        return self.last_capture

    def conceal(self, value: str) -> None:
        self.masker.add(value)

    def mask(self, text: str) -> str:
        return self.masker.text(text)

    def secret(self, source: SecretSource) -> str:
        value = read_secret(source)
        self.conceal(value)
        return value

    def definition(self, kind: str) -> JsonObject | None:
        digest = self.task.plan.definitions.get(kind)
        if digest is None:
            return None
        return self._hold.patiently(partial(self._equipment.definition, self._work.flow.id, digest))

    def output_of(self, task_id: str) -> Json:
        return self._hold.patiently(partial(self._store.outputs.of, self._work.flow.id, [task_id]))[task_id]

    def variables(self) -> dict[str, str]:
        return {
            "SKIRRET_FLOW_ID": self._work.flow.id,
            "SKIRRET_TASK_ID": self.task.id,
            "SKIRRET_ATTEMPT": str(self.number),
            "TASKED_ARTIFACT_URL": self._token_url("artifacts"),
        }

    def artifacts(self) -> Path:
        if self.checkout is None:
            flow = self._work.flow
            self.checkout = self._hold.patiently(
                partial(self._equipment.files.checkout, flow.id, flow.artifacts)
            )
        return self.checkout.path

    def ack_url(self) -> str:
        if not self._hold.patiently(partial(self._store.attempts.expect_ack, self.lease)):
            raise Stopped("cancelled")
        return self._token_url("ack")

    def run_process(
        self,
        argv: Sequence[str],
        capture: Capture,
        *,
        env: Mapping[str, str] | None = None,
        cwd: Path | None = None,
    ) -> int:
        inherited = self._hold.patiently(partial(self._equipment.environment.inherited, self._work.revision))
        variables = {
            **inherited,
            **self.variables(),
            "TASKED_ARTIFACTS": str(self.artifacts()),
            **(env or {}),
        }
        return self._equipment.launcher.run(argv, variables, cwd, capture, self._hold)

    def scratch(self) -> Path:
        if self._scratch is None:
            self._scratch = scratch_root(self.host) / self.lease
            self._scratch.mkdir(mode=0o700, parents=True)
        return self._scratch

    def remove_scratch(self) -> None:
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def watch(self, watch: Watch) -> None:
        record = partial(
            self._store.watches.set, self.lease, watch.executor, watch.group, watch.context, watch.handle
        )
        if not self._hold.patiently(record):
            raise Stopped("cancelled")
        self.handle = watch.handle

    def submit(self, queue_id: str, document: Json, inherited: Mapping[str, Json]) -> FlowView:
        submit = partial(submit_child, self._equipment.coordinator, self.flow, self._work.task, self.lease)
        return self._hold.patiently(
            partial(submit, queue_id=queue_id, document=document, inherited=inherited)
        )

    def _scope_with(self, params: Json) -> Scope:
        """A tool's parameters also reach the executor that its own inner executor wraps."""
        self._params = self._params if params is None else params
        return Scope(self.scope.outputs, self.scope.secret, self._params)

    def _queue_secret(self, name: str) -> str | None:
        if name in self._sources and name not in self._secrets:
            try:
                read_secret(self._sources[name])
            except InvalidInput as error:
                self.log(f"The secret {name} has no value. {error.message}")
        return self._secrets.get(name)

    def _token_url(self, purpose: Purpose) -> str:
        tokens = self._hold.patiently(lambda: self._store.tokens)
        run = self._work.flow.run if purpose == "ack" else None
        token = tokens.issue(Grant(purpose, self._work.flow.id, self.task.id, self.number, run))
        self.masker.add_exactly(token)
        return f"{self._equipment.api_url}/api/v1/attempts/{token}/{purpose}"

    def _write_log(self, stream: StreamName, text: str) -> None:
        self.task_log.write(stream, text)
        while self.task_log.is_behind and self._hold.cause is None:
            time.sleep(0.01)

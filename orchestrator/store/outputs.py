"""Tasks' outputs: in Redis if small, else in the file store, and read the same either way."""

import json
import secrets
from collections.abc import Iterable

from orchestrator.errors import InvalidInput
from orchestrator.files.blobs import Blobs
from orchestrator.model.base import Json
from orchestrator.model.outcomes import Failed, Result, Succeeded
from orchestrator.store import keys
from orchestrator.store.connection import Connection
from orchestrator.store.records import StoredResult, find_tasks, read_flow
from orchestrator.store.scripts import without_none

# No JSON text starts with this.
IN_FILE = "@"
MAX_ERROR_LENGTH = 2000

_encode_strictly = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False, allow_nan=False).encode


class Outputs:
    def __init__(self, connection: Connection, blobs: Blobs, inline_bytes: int) -> None:
        self._connection = connection
        self._blobs = blobs
        self._inline_bytes = inline_bytes

    def stow(self, flow_id: str, output: Json) -> str | None:
        """What to hand a script in place of the output."""
        if output is None:
            return None
        try:
            data = _encode_strictly(output).encode(errors="replace")
        except (ValueError, RecursionError) as error:
            raise InvalidInput("invalid_output", f"The output is not valid JSON: {error}.") from None
        if len(data) <= self._inline_bytes:
            return data.decode()
        name = f"outputs/{secrets.token_hex(12)}"
        self._blobs.put(flow_id, name, data)
        return IN_FILE + name

    def load(self, flow_id: str, stowed: str | None) -> Json:
        if stowed is None:
            return None
        return json.loads(self._blobs.get(flow_id, stowed[1:]) if stowed.startswith(IN_FILE) else stowed)

    def stow_result(self, flow_id: str, result: Result) -> dict[str, object]:
        output = self.stow(flow_id, result.output)
        if isinstance(result, Succeeded):
            return without_none(ok=True, skipped=result.skipped, output=output)
        return without_none(
            error=shorten(result.error),
            retryable=result.retryable,
            cut_short=result.cut_short,
            retry_after_ms=round(min(result.retry_after, 86400) * 1000),
            output=output,
        )

    def load_result(self, flow_id: str, stored: StoredResult) -> Result:
        output = self.load(flow_id, stored.output)
        return Succeeded(output) if stored.ok else Failed(stored.error or "", stored.retryable, output)

    def of(self, flow_id: str, task_ids: Iterable[str]) -> dict[str, Json]:
        """The outputs of tasks that have succeeded. What a skipped generator declared has the generator's."""
        ids = list(task_ids)
        stowed = dict(zip(ids, self._connection.fields(keys.OUTPUTS(flow_id), ids), strict=True))
        flow = read_flow(self._connection, flow_id) if ids else None
        if flow and (flow.run > 1 or None in stowed.values()):
            tasks = find_tasks(self._connection, flow, ids)
            # A retry leaves the outputs of the run before, until their tasks run again.
            stowed = {
                id: text if id in tasks and tasks[id].has_output else None for id, text in stowed.items()
            }
            absent = [id for id in ids if id not in tasks]
            for id, promise in find_tasks(self._connection, flow, absent, promised=True).items():
                stowed[id] = self._connection.fields(keys.OUTPUTS(flow_id), [promise.owner or ""])[0]
        return {id: self.load(flow_id, text) for id, text in stowed.items()}


def shorten(error: str) -> str:
    """An error is kept for every attempt, so it is bounded. Its end often holds the cause."""
    text = error.encode(errors="replace").decode() or "Failed."
    if len(text) <= MAX_ERROR_LENGTH:
        return text
    return f"{text[: MAX_ERROR_LENGTH * 3 // 4]} [...] {text[-MAX_ERROR_LENGTH // 4 :]}"

"""`Client.workflows`."""

import uuid

from skirret.client.records import Flow
from skirret.client.resource import API, JsonObject, Record, Resource
from skirret.client.transport import segment


class Workflow(Record):
    name: str
    backend: str | None
    command: str
    max_concurrent: int | None
    description: str
    git: JsonObject | None


class Workflows(Resource):
    def run(
        self, name: str, queue: str = "default", *, dry_run: bool = False, idempotency_key: str | None = None
    ) -> Flow:
        """Returns once the run is stored. In a dry run, the flow's one task outputs the task list."""
        answer = self._transport.request(
            "POST",
            f"{API}/workflows/{segment(name)}/runs",
            json={"queue": queue, "dry_run": dry_run},
            headers={"Idempotency-Key": idempotency_key or uuid.uuid4().hex},
        )
        return Flow.from_answer(answer)

    def list(self) -> list[Workflow]:
        return Workflow.list_from_answer(self._transport.request("GET", f"{API}/workflows"))

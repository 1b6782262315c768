"""`Client.jobs`: VTK's routes, for a key that has only `vtk:` permissions."""

import uuid

from skirret.client.records import Flow, LogEntry, Task, TaskStatus
from skirret.client.resource import Document, Json, Page, Resource, encode, read_pages
from skirret.client.transport import segment


class Job(Flow):
    status: str


class JobTask(Task):
    tool: str | None = None
    version: str | None = None
    parameters: Json = None


def _jobs_path(organization: str, *rest: str) -> str:
    return "/".join(["/o", segment(organization), "jobs", *map(segment, rest)])


class Jobs(Resource):
    def create(
        self,
        organization: str,
        job: Document,
        *,
        queue: str | None = None,
        backend: str | None = None,
        idempotency_key: str | None = None,
    ) -> Job:
        """With no `queue`, it goes to the one that is named as the organization is."""
        answer = self._transport.request(
            "POST",
            _jobs_path(organization),
            params={"queue": queue, "backend": backend},
            data=encode(job),
            headers={"Idempotency-Key": idempotency_key or uuid.uuid4().hex},
        )
        return Job.from_answer(answer)

    def get(self, organization: str, job_id: str) -> Job:
        return Job.from_answer(self._transport.request("GET", _jobs_path(organization, job_id)))

    def tasks(
        self, organization: str, job_id: str, *, status: TaskStatus | None = None, tool: str | None = None
    ) -> list[JobTask]:
        found = read_pages(
            self._transport, _jobs_path(organization, job_id, "tasks"), {"status": status, "tool": tool}
        )
        return [JobTask.from_answer(each) for each in found]

    def task(self, organization: str, job_id: str, task_id: str) -> JobTask:
        path = _jobs_path(organization, job_id, "tasks", task_id)
        return JobTask.from_answer(self._transport.request("GET", path))

    def log(self, organization: str, job_id: str, task_id: str) -> list[LogEntry]:
        found = read_pages(self._transport, _jobs_path(organization, job_id, "tasks", task_id, "log"), {})
        return [LogEntry.from_answer(each) for each in found]

    def list(
        self, organization: str, *, status: str | None = None, limit: int = 100, offset: int = 0
    ) -> list[Job]:
        """Newest first."""
        params = {"status": status, "limit": limit, "offset": offset}
        page = self._transport.request("GET", _jobs_path(organization), params=params)
        return Job.list_from_answer(Page.from_answer(page).results)

"""VTK's routes. A job is a flow, seen through its organization."""

from typing import Literal

from pydantic import ValidationError

from api.routes.flows import FLOW_DOCUMENT, SubmitQuery
from api.routes.tasks import LogQuery, TaskQuery
from api.routing import Call, Page, Paging, Routes, in_organization
from orchestrator.errors import Conflict, InvalidInput, NotFound
from orchestrator.formats.problems import refusal
from orchestrator.model.base import Json
from orchestrator.model.queue import NewQueue
from orchestrator.model.views import FlowState, FlowView, LogEntry, TaskView
from orchestrator.tools.job_tasks import JobTasks

routes = Routes("Jobs", prefix="/o/{org}")

JOBS = "arn:vtk:api::{org}:jobs"
TASKS = JOBS + "/{flow_id}/tasks"

JobStatus = Literal["running", "completed", "failed", "cancelled"]


class Job(FlowView):
    status: JobStatus
    """Its state, in the words of a task's status."""


class CreateQuery(SubmitQuery):
    queue: str | None = None
    """One of the organization's queues. By default the one of its own name, made on first use."""


class JobFilter(Paging):
    status: JobStatus | None = None

    @property
    def state(self) -> FlowState | None:
        return "succeeded" if self.status == "completed" else self.status


@routes.post(
    "/jobs",
    in_organization("vtk:CreateJob", JOBS),
    status=201,
    errors=[409, 429],
    consumes=FLOW_DOCUMENT,
    headers={"Idempotency-Key": "The same key and body give the same job; another body is refused."},
)
def create_job(call: Call, org: str, query: CreateQuery) -> Job:
    """Submit a job: a list of tools."""
    _require_tools_only(call.document())
    queue_id = _queue_id(call, org, query.queue)
    origin = call.origin(query.backend)
    return _job(
        call.coordinator.submit(queue_id, call.data, origin=origin, idempotency_key=call.idempotency_key)
    )


@routes.get("/jobs", in_organization("vtk:ListJobs", JOBS))
def list_jobs(call: Call, org: str, query: JobFilter) -> Page[Job]:
    """List an organization's jobs, newest first."""
    queues = [queue.id for queue in call.store.queues.all() if queue.organization == org]
    if not queues:
        return Page(count=0, results=[])
    flows = call.store.flows.page(queues, state=query.state, limit=query.limit, offset=query.offset)
    # A deleted queue's id may have gone to another organization since.
    jobs = [_job(flow) for flow in flows if flow.organization == org]
    return Page(count=call.store.flows.count(queues, state=query.state), results=jobs)


@routes.get("/jobs/{flow_id}", in_organization("vtk:GetJob", JOBS + "/{flow_id}"))
def get_job(flow: FlowView) -> Job:
    """Get a job."""
    return _job(flow)


@routes.get("/jobs/{flow_id}/tasks", in_organization("vtk:ListTasks", TASKS))
def list_job_tasks(call: Call, flow: FlowView, query: TaskQuery) -> Page[TaskView]:
    """List a job's tasks."""
    count, tasks = JobTasks(call.store, flow.id).page(
        status=query.status, tool=query.tool, limit=query.limit, offset=query.offset
    )
    return Page(count=count, results=tasks)


@routes.get("/jobs/{flow_id}/tasks/{task_id:path}", in_organization("vtk:GetTask", TASKS + "/{task_id}"))
def get_job_task(call: Call, flow: FlowView, task_id: str) -> TaskView:
    """Get a task, with its tool, the version that it got, its status and its parameters."""
    return JobTasks(call.store, flow.id).get(task_id)


@routes.get(
    "/jobs/{flow_id}/tasks/{task_id:path}/log",
    in_organization("vtk:GetTaskLog", TASKS + "/{task_id}/log"),
    shadowed_by=get_job_task,
)
def get_job_log(call: Call, flow: FlowView, task_id: str, query: LogQuery) -> Page[LogEntry]:
    """Get a task's log. A Fractal task's holds those of all its units."""
    count, entries = JobTasks(call.store, flow.id).log(task_id, limit=query.limit, offset=query.offset)
    return Page(count=count, results=entries)


def _job(flow: FlowView) -> Job:
    return Job(**dict(flow), status="completed" if flow.state == "succeeded" else flow.state)


def _require_tools_only(document: Json) -> None:
    """`vtk:CreateJob` allows the catalog's tools, and not any command at all."""
    tasks = document.get("tasks") if isinstance(document, dict) else document
    if not isinstance(tasks, list) or not tasks:
        raise refusal("tasks", "a job is a list of tasks, or an object with one under `tasks`")
    for index, task in enumerate(tasks):
        if not isinstance(task, dict) or task.get("tool") is None or {"executor", "command"} & task.keys():
            raise refusal(f"tasks[{index}]", "a job's task names a `tool`, and no `executor` or `command`")


def _queue_id(call: Call, organization: str, asked: str | None) -> str:
    if asked:
        if call.store.queues.get(asked).organization != organization:
            raise NotFound("queue", asked)
        return asked
    try:
        own = NewQueue(id=organization, organization=organization)
    except ValidationError:
        raise InvalidInput(
            "invalid_request", f"{organization[:200]!r} cannot name an organization."
        ) from None
    if call.store.queues.ensure(own).organization != organization:
        message = f"The queue {organization!r} is not this organization's; name one that is with ?queue=."
        raise Conflict("queue_already_exists", message)
    return organization

"""Workflows: configured commands that print task lists."""

from pydantic import ConfigDict

from api.routing import ANY_KEY, Call, Routes
from orchestrator.access.permissions import SUBMIT
from orchestrator.errors import InvalidInput, NotFound
from orchestrator.formats.spelling import did_you_mean
from orchestrator.model.base import Model
from orchestrator.model.queue import DEFAULT_QUEUE
from orchestrator.model.views import FlowView
from orchestrator.model.workflow import Workflow, WorkflowRun

routes = Routes("Workflows")


class RunOptions(Model):
    model_config = ConfigDict(extra="forbid")

    queue: str = DEFAULT_QUEUE
    dry_run: bool = False
    """Run only the generator. The tasks that it prints become its output's `document`."""


class NoSuchWorkflow(NotFound):
    def __init__(self, name: str, known: list[str]) -> None:
        super().__init__("workflow", name)
        self.message = f"There is no workflow {name!r}{did_you_mean(name, known) or '.'}"


@routes.get("/workflows", ANY_KEY)
def list_workflows(call: Call) -> list[Workflow]:
    """List the workflows.

    A key that may submit to no queue can start none, and sees none.
    """
    if not (call.caller.is_admin or call.queues(SUBMIT)):
        return []
    return [Workflow.model_validate(each) for _, each in sorted(call.store.catalog.all("workflow").items())]


@routes.post(
    "/workflows/{name:path}/runs",
    ANY_KEY,
    status=201,
    errors=[404, 409, 429],
    headers={"Idempotency-Key": "The same key gives the same run."},
)
def run_workflow(call: Call, name: str, query: RunOptions, body: RunOptions) -> FlowView:
    """Start a workflow.

    It takes `skirret:Submit` on the queue. The flow starts with one task, which runs the workflow's
    command on its backend and adds the tasks that this prints. Options go in the body or in the query.
    """
    options = query.model_copy(update=body.model_dump(exclude_unset=True))
    queue = call.store.queues.get(options.queue)
    call.caller.require_use(SUBMIT, queue)
    if not (definition := call.store.catalog.get("workflow", name)):
        raise NoSuchWorkflow(name, call.store.catalog.names("workflow"))
    run = WorkflowRun.model_validate({**definition, "dry_run": options.dry_run})
    origin = run.origin(call.caller.submitter)
    try:
        return call.coordinator.submit(
            queue.id, run.document(), origin=origin, idempotency_key=call.idempotency_key
        )
    except InvalidInput as error:
        # The places are in a document that the caller never saw.
        reasons = "; ".join(problem.message for problem in error.details) or error.message
        raise InvalidInput(error.code, f"The workflow {name!r} cannot run: {reasons}") from None

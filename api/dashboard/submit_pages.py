"""The three ways to start a flow: from its text, from a workflow, and from a tool's form."""

from flask import Response

from api.dashboard.rendering import page
from api.dashboard.source_lines import Finding, located
from api.routes.tools import VersionQuery, get_tool, list_tools
from api.routes.validation import GraphNode, ValidateQuery, validate_flow
from api.routes.workflows import list_workflows
from api.routing import ANY_KEY, Call, Routes
from orchestrator.access.permissions import SUBMIT
from orchestrator.errors import InvalidInput, Problem
from orchestrator.model.base import Model

routes = Routes("Dashboard", prefix="")


class Verdict(Model):
    tasks: list[GraphNode]
    errors: list[Finding]
    warnings: list[Finding]


@routes.get("/submit", ANY_KEY, documented=False)
def show_editor(call: Call) -> Response:
    return _page(call, "submit/editor.html")


@routes.post("/submit/check", ANY_KEY, documented=False)
def check_flow(call: Call, query: ValidateQuery) -> Verdict:
    """As `/api/v1/validate`, with the line of each mistake."""
    source = call.data
    try:
        valid = validate_flow(call, query)
    except InvalidInput as error:
        return Verdict(
            tasks=[], errors=located(error.details or [Problem("", error.message)], source), warnings=[]
        )
    warnings = [
        Problem(*each.split(": ", 1)) if ": " in each else Problem("", each) for each in valid.warnings
    ]
    return Verdict(tasks=valid.tasks, errors=[], warnings=located(warnings, source))


@routes.get("/workflows", ANY_KEY, documented=False)
def show_workflows(call: Call) -> Response:
    return _page(call, "submit/workflows.html", workflows=list_workflows(call))


@routes.get("/tools", ANY_KEY, documented=False)
def show_tools(call: Call) -> Response:
    return _page(call, "submit/tools.html", tools=list_tools(call))


@routes.get("/tools/{name}", ANY_KEY, documented=False)
def show_tool(call: Call, name: str, query: VersionQuery) -> Response:
    return _page(call, "submit/tool.html", tool=get_tool(call, name, query))


def _page(call: Call, template: str, **values: object) -> Response:
    queues = [queue.id for queue in call.queues(SUBMIT)]
    backends = sorted(call.store.catalog.names("backend")) if queues else []
    return page(call, template, queues=queues, backends=backends, **values)

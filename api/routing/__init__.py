"""How a route is declared.

    routes = Routes("Flows")

    @routes.get("/flows/{flow_id}/tasks", on_flow(READ))
    def list_tasks(call: Call, flow: FlowView, query: TaskQuery) -> Page[TaskView]:
        '''The first line is the summary in /openapi.json.'''

A handler takes what it needs by name: `call`, a path variable, what its guard found, and `query` and `body`
as the models that their annotations name. It returns a model, None for 204, or a Flask response.
"""

from api.routing.call import Call
from api.routing.guards import (
    ADMIN,
    ANY_KEY,
    PUBLIC,
    Guard,
    in_organization,
    on_flow,
    on_owned,
    on_queue,
    permitted,
    with_token,
)
from api.routing.paging import Page, Paging
from api.routing.responses import json_response
from api.routing.routes import Routes

__all__ = [
    "ADMIN",
    "ANY_KEY",
    "PUBLIC",
    "Call",
    "Guard",
    "Page",
    "Paging",
    "Routes",
    "in_organization",
    "json_response",
    "on_flow",
    "on_owned",
    "on_queue",
    "permitted",
    "with_token",
]

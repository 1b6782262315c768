"""Takes a request through its endpoint: the guard, the models, the handler."""

from collections.abc import Mapping

from flask import Response

from api.routing.call import Call
from api.routing.endpoint import Endpoint, Handler
from api.routing.guards import Variables
from api.routing.inputs import read_body, read_query
from api.routing.responses import json_response


class Dispatcher:
    def __init__(self, endpoints: list[Endpoint]) -> None:
        self._by_handler: Mapping[Handler, Endpoint] = {each.handler: each for each in endpoints}

    def answer(self, endpoint: Endpoint, call: Call, variables: Variables) -> Response:
        if endpoint.guard.scope != "token":
            call.authenticator.refuse_foreign(call.request)
        if endpoint.guard.needs_key:
            _ = call.caller
        if endpoint.shadowed_by:
            longer_id = f"{variables['task_id']}/{endpoint.pattern.rpartition('/')[2]}"
            if call.store.tasks.exists(variables["flow_id"], longer_id):
                endpoint, variables = (
                    self._by_handler[endpoint.shadowed_by],
                    {**variables, "task_id": longer_id},
                )

        offered = {"call": call, **variables, **endpoint.guard.check(call, variables)}
        if "query" in endpoint.parameters:
            offered["query"] = read_query(endpoint, call)
        if "body" in endpoint.parameters:
            offered["body"] = read_body(endpoint, call)
        result = endpoint.handler(**{name: offered[name] for name in endpoint.parameters})

        if isinstance(result, Response):
            return result
        return Response(status=204) if result is None else json_response(result, endpoint.status)

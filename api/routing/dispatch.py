"""Takes a request through its endpoint: the guard, the models, the handler."""

from collections.abc import Mapping

from flask import Response
from pydantic import BaseModel, ValidationError

from api.routing.call import Call
from api.routing.endpoint import Endpoint, Handler
from api.routing.guards import Variables
from api.routing.responses import json_response
from orchestrator.errors import InvalidInput, Problem, TooLarge
from orchestrator.formats.problems import MAX_PROBLEMS, problems_of, summary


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
            offered["query"] = _query(endpoint, call)
        if "body" in endpoint.parameters:
            offered["body"] = _body(endpoint, call)
        result = endpoint.handler(**{name: offered[name] for name in endpoint.parameters})

        if isinstance(result, Response):
            return result
        return Response(status=204) if result is None else json_response(result, endpoint.status)


def _query(endpoint: Endpoint, call: Call) -> BaseModel:
    model: type[BaseModel] = endpoint.hints["query"]
    try:
        return model.model_validate({name: value for name, value in call.request.args.items() if value})
    except ValidationError as error:
        raise _refusal(endpoint, "invalid_request", problems_of(error)) from None


def _body(endpoint: Endpoint, call: Call) -> BaseModel:
    model: type[BaseModel] = endpoint.hints["body"]
    try:
        document = call.document()
    except TooLarge:
        raise
    except InvalidInput as error:
        raise InvalidInput(endpoint.invalid, error.message, error.details) from None
    try:
        return model.model_validate({} if document is None else document)
    except ValidationError as error:
        problems = [Problem(each.place or "the body", each.message) for each in problems_of(error)]
        raise _refusal(endpoint, endpoint.invalid, problems) from None


def _refusal(endpoint: Endpoint, default_code: str, problems: list[Problem]) -> InvalidInput:
    problems = problems[:MAX_PROBLEMS]
    code = endpoint.invalid_fields.get(problems[0].place, default_code)
    return InvalidInput(code, summary(problems), problems)

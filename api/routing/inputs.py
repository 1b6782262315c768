"""A request's query and body, as the models that its endpoint names."""

from pydantic import BaseModel, ValidationError

from api.routing.call import Call
from api.routing.endpoint import Endpoint
from orchestrator.errors import InvalidInput, Problem, TooLarge
from orchestrator.formats.numbers import as_text
from orchestrator.formats.problems import problems_of, summary
from orchestrator.model.base import Json


def read_query(endpoint: Endpoint, call: Call) -> BaseModel:
    """An empty parameter counts as absent, as a form sends it."""
    model: type[BaseModel] = endpoint.hints["query"]
    try:
        return model.model_validate({name: value for name, value in call.request.args.items() if value})
    except ValidationError as error:
        raise _refusal(endpoint, "invalid_request", error, model) from None


def read_body(endpoint: Endpoint, call: Call) -> BaseModel:
    model: type[BaseModel] = endpoint.hints["body"]
    try:
        document = call.document()
    except TooLarge:
        raise
    except InvalidInput as error:
        raise InvalidInput(endpoint.invalid, error.message, error.details) from None
    document = {} if document is None else document
    try:
        return model.model_validate(document)
    except ValidationError as error:
        _forgive(document, error)
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise _refusal(endpoint, endpoint.invalid, error, model) from None


def _forgive(document: Json, error: ValidationError) -> None:
    """As in a flow, `null` is an absent field and a number may stand for text."""
    for finding in error.errors(include_url=False):
        owner, path = document, finding["loc"]
        for step in path[:-1]:
            owner = _child(owner, step)
        if not path or not isinstance(owner, dict) or path[-1] not in owner:
            continue
        if owner[path[-1]] is None and finding["type"] != "extra_forbidden":
            del owner[path[-1]]
        elif finding["type"] == "string_type":
            owner[path[-1]] = as_text(owner[path[-1]])


def _child(value: Json, step: str | int) -> Json:
    try:
        return value[step]
    except (LookupError, TypeError):
        return None


def _refusal(
    endpoint: Endpoint, default_code: str, error: ValidationError, model: type[BaseModel]
) -> InvalidInput:
    found = problems_of(error, model=model)
    problems = [Problem(each.place or "the body", each.message) for each in found]
    code = endpoint.invalid_fields.get(problems[0].place, default_code)
    return InvalidInput(code, summary(problems), problems)

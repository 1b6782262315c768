"""A request's query and body, as the models that its endpoint names."""

from pydantic import BaseModel, ValidationError

from api.routing.call import Call
from api.routing.endpoint import Endpoint
from orchestrator.errors import InvalidInput, Problem, TooLarge
from orchestrator.formats.forgiving import validate_forgivingly
from orchestrator.formats.problems import problems_of, summary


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
    try:
        return validate_forgivingly(model, {} if document is None else document)
    except ValidationError as error:
        raise _refusal(endpoint, endpoint.invalid, error, model) from None


def _refusal(
    endpoint: Endpoint, default_code: str, error: ValidationError, model: type[BaseModel]
) -> InvalidInput:
    found = problems_of(error, model=model)
    problems = [Problem(each.place or "the body", each.message) for each in found]
    code = endpoint.invalid_fields.get(problems[0].place, default_code)
    return InvalidInput(code, summary(problems), problems)

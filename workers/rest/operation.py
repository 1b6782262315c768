"""Builds the request for one of an integration's operations, and runs it."""

from pydantic import ValidationError

from orchestrator.formats.problems import problems_of
from orchestrator.model.integration import Definition, Operation
from orchestrator.model.integration_call import CallConfig
from orchestrator.model.integration_checks import CallOptions, call_problems
from orchestrator.model.outcomes import Succeeded
from workers.rest.auth import SignedCaller
from workers.rest.caller import Caller
from workers.rest.messages import CallFailed, Request, with_query
from workers.rest.paths import ABSENT
from workers.rest.results import ResultReader
from workers.rest.templates import Resolve, Templates


def run_operation(
    caller: Caller, definition: Definition, config: CallConfig, resolve: Resolve | None = None
) -> Succeeded:
    given = config.model_extra or {}
    fields = {**given, "operation": config.operation, "credential": config.credential}
    if problems := list(call_problems(definition, fields)):
        raise CallFailed("; ".join(map(str, problems)))
    operation = definition.operations[config.operation]
    try:
        options = CallOptions(**CallOptions.written_in(given, definition, operation))
    except ValidationError as error:
        raise CallFailed("; ".join(map(str, problems_of(error)))) from None

    defaults = {name: value for name, value in definition.defaults.items() if given.get(name) is None}
    templates = Templates(given | defaults, config.credential, resolve)
    request = _request(definition, operation, templates)
    rules = definition.rules_for(operation)
    if options.extract is not None:
        rules = rules.model_copy(update={"extract": options.extract})
    reader = ResultReader(caller, SignedCaller(caller, definition.auth, templates, request.url), rules)
    if operation.pagination is None:
        return reader.single(request)
    return reader.pages(request, operation.pagination, options.max_pages or operation.pagination.max_pages)


def _request(definition: Definition, operation: Operation, templates: Templates) -> Request:
    url = templates.url(definition.base_url, "base_url")
    if "?" in url or "#" in url:
        raise CallFailed("base_url must not hold a query")
    path = templates.path(operation.path)
    if path and not path.startswith("?"):
        url = f"{url.rstrip('/')}/{path.removeprefix('/')}"
    else:
        url += path
    body = templates.data(operation.body)
    return Request.carrying(
        operation.method,
        with_query(url, templates.query(operation.query)),
        templates.headers(definition.default_headers, operation.headers),
        None if body is ABSENT else body,
    )

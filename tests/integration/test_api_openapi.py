"""The OpenAPI document, and requests generated from it. With no worker, generated flows run nothing."""

import os
import re

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from api.routing.discovery import all_endpoints
from orchestrator.store.tokens import Grant
from tests.support.api import ADMIN_KEY, V1, local_api, shell_flow

DOCUMENTED = [endpoint for endpoint in all_endpoints() if endpoint.documented]
CHECKS = [not_a_server_error, checks.status_code_conformance, checks.response_schema_conformance]
EXAMPLES = int(os.environ.get("SKIRRET_TEST_FUZZ_EXAMPLES", "12"))


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with local_api(tmp_path_factory.mktemp("api")) as api:
        yield api


@pytest.fixture(scope="module")
def schema(api):
    return schemathesis.openapi.from_wsgi(
        "/openapi.json", api.app, headers={"Authorization": f"Bearer {ADMIN_KEY}"}
    )


def test_the_document_is_valid_and_covers_every_route(api, schema):
    schema.validate()
    paths = api.get("/openapi.json").json["paths"]
    operations = {(method.upper(), path): each for path in paths for method, each in paths[path].items()}
    assert set(operations) == {(endpoint.method, endpoint.path) for endpoint in DOCUMENTED}
    assert len({each["operationId"] for each in operations.values()}) == len(operations)
    assert all(each["summary"] for each in operations.values())
    assert all(each.documented for each in all_endpoints() if each.path.startswith((V1, "/o/")))


def test_the_page_shows_every_route_and_loads_nothing(api):
    page = api.get("/docs").text
    assert all(f"<code>{endpoint.path}</code>" in page for endpoint in DOCUMENTED)
    anchors = {f"#{name}" for name in re.findall(r' id="([^"]+)"', page)}
    assert set(re.findall(r'(?:href|src)="([^"]+)"', page)) - anchors == {"openapi.json"}


def real_variables(api, endpoint):
    """Things that exist, to get requests past the guard. The flow has ended, so its streams end too."""
    queue = api.queue()
    flow = api.flow(queue=queue)
    api.request("DELETE", flow)
    flow_id = flow.rpartition("/")[2]
    real = {"org": "default", "queue_id": queue, "flow_id": flow_id, "task_id": "a"}
    if "schedule_id" in endpoint.variables:
        real["schedule_id"] = api.created(
            f"{V1}/queues/{queue}/schedules", {"cron": "0 0 1 1 *", "flow": shell_flow()}
        )["id"]
    for purpose in ("ack", "files"):
        if endpoint.guard.description.endswith(f"for {purpose}."):
            real["token"] = api.store.tokens.issue(Grant(purpose, flow_id, "a", 1))
    return {name: real[name] for name in endpoint.variables if name in real}


@pytest.mark.parametrize("endpoint", DOCUMENTED, ids=lambda endpoint: endpoint.name)
def test_generated_requests_get_documented_answers(api, schema, endpoint):
    operation, real = schema[endpoint.path][endpoint.method], real_variables(api, endpoint)
    cases = st.one_of(operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode)

    @settings(
        max_examples=EXAMPLES,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(cases, st.sampled_from([real, real, {}]))
    def check(case, variables):
        case.path_parameters = {**(case.path_parameters or {}), **variables}
        case.call_and_validate(headers={"Authorization": f"Bearer {ADMIN_KEY}"}, checks=CHECKS)

    check()

import time

import pytest

from skirret import Client
from tests.support.tools import shell_tool

ORG = "urn:janus:organization:studio"
JOBS = f"/o/{ORG}/jobs"
ARN = f"arn:vtk:api::{ORG}:jobs"


def key_for(stack, action="vtk:*", resource=f"{ARN}*", organization=ORG):
    return stack.client.keys.create(
        "vtk", [{"action": action, "resource": resource}], organization=organization
    ).key


@pytest.fixture(scope="module")
def job(stack):
    for version in ("1.0", "2.0"):
        word = {"type": "string", "default": "hi"}
        command = 'echo "${params.word}"; echo "${params.word}" >> words'
        stack.client.tools.add(shell_tool("vtk:say", command, version=version, word=word))
    stack.client.tools.add(shell_tool("vtk:check", "sort words; exit 1"))
    stack.client.tools.pin("vtk:say", "1.0", organization=ORG)
    tasks = [
        {"tool": "vtk:say"},
        {"tool": "vtk:say|p", "version": "2.0", "parameters": {"word": "there"}},
        {"tool": "vtk:check", "retries": 0},
        {"tool": "vtk:say"},
    ]
    answer = stack.http.post(
        JOBS, json={"tasks": tasks}, key=key_for(stack), headers={"x-castlabs-organization": ORG}
    )
    assert answer.status_code == 201, answer.text
    assert (answer.json()["queue_id"], answer.json()["status"]) == (ORG, "running")
    return stack.wait(answer.json()["id"])


def test_a_job_is_listed_and_shown(stack, job):
    assert stack.http.get(f"{JOBS}/{job.id}").json()["status"] == "failed"
    page = stack.http.get(JOBS, params={"status": "failed"}).json()
    assert (page["count"], [each["id"] for each in page["results"]]) == (1, [job.id])
    assert stack.http.get("/o/nobody/jobs").json() == {"count": 0, "results": []}


@pytest.mark.parametrize(
    ("query", "count", "ids"),
    [
        ({}, 4, ["1", "2", "3", "4"]),
        ({"limit": 2, "offset": 1}, 4, ["2", "3"]),
        ({"status": "completed"}, 2, ["1", "2"]),
        ({"tool": "vtk:say", "offset": 2}, 3, ["4"]),
        ({"tool": "vtk:say", "status": "dep_failed"}, 1, ["4"]),
    ],
)
def test_tasks_are_filtered_and_paged(stack, job, query, count, ids):
    page = stack.http.get(f"{JOBS}/{job.id}/tasks", params=query).json()
    assert (page["count"], [each["id"] for each in page["results"]]) == (count, ids)


def test_a_task_shows_what_it_was_resolved_to(stack, job):
    with Client(stack.url, key_for(stack)) as client:
        shown = [client.jobs.task(ORG, job.id, each) for each in "12"]
    assert [(each.tool, each.version, each.status, each.parameters) for each in shown] == [
        ("vtk:say", "1.0", "completed", {"word": "hi"}),
        ("vtk:say", "2.0", "completed", {"word": "there"}),
    ]
    assert stack.http.get(f"{JOBS}/{job.id}/tasks/9").json()["error"] == "task_not_found"


def test_a_log_has_vtks_shape_and_shows_the_files_of_the_stage_before(stack, job):
    log = stack.http.get(f"{JOBS}/{job.id}/tasks/3/log").json()
    assert log["count"] == len(log["results"])
    assert [each["message"] for each in log["results"] if each["stream"] == "stdout"] == ["hi", "there"]
    assert all(abs(each["timestamp"] - time.time() * 1000) < 3_600_000 for each in log["results"])


def test_a_permission_reaches_only_its_own_resource(stack, job):
    key = key_for(stack, "vtk:GetTask", f"{ARN}/{job.id}/tasks/1")
    paths = ["tasks/1", "tasks/2", "tasks/1/log", "tasks"]
    assert [stack.http.get(f"{JOBS}/{job.id}/{path}", key=key).status_code for path in paths] == [
        200,
        403,
        403,
        403,
    ]


def test_organizations_are_kept_apart(stack, job):
    other = key_for(stack, "*", "*", organization="other")
    assert stack.http.get(f"/o/other/jobs/{job.id}", key=other).status_code == 404
    assert stack.http.get(JOBS, headers={"x-castlabs-organization": "other"}).status_code == 403
    assert (
        stack.http.post(
            "/o/other/jobs", params={"queue": ORG}, json=[{"tool": "vtk:say"}], key=other
        ).status_code
        == 404
    )
    shown = stack.http.get("/api/v1/tools/vtk:say", key=other).json()
    assert (shown["version"], shown["pins"]) == ("2.0", {})


@pytest.mark.parametrize(
    "task", [{"executor": "shell", "config": {"command": "true"}}, {"command": "true", "tool": "vtk:say"}]
)
def test_the_job_route_takes_tools_alone(stack, job, task):
    answer = stack.http.post(JOBS, json=[{"id": "a", **task}])
    assert (answer.status_code, answer.json()["details"][0]["place"]) == (400, "tasks[0]")

"""Workflows: generators on the login node, git checkouts, the routes and the commands."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.clusters import cluster_stack, errors, task

EXAMPLE = Path(__file__).parents[2] / "examples/clusters/workflow"
REPORT = (
    "echo $SCRIPTHUT_WORKFLOW $SCRIPTHUT_GIT_BRANCH $SCRIPTHUT_GIT_SHA $SCRIPTHUT_GIT_REPO; pwd; cat version"
)


def commit(repository, version):
    (repository / "version").write_text(version)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for command in (["add", "."], ["commit", "-qm", version], ["rev-parse", "HEAD"]):
        done = subprocess.run(["git", *identity, *command], cwd=repository, check=True, capture_output=True)
    return done.stdout.decode().strip()


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    path = tmp_path_factory.mktemp("study repo")
    subprocess.run(["git", "init", "-q", "-b", "trunk", path], check=True)
    (path / "sub").mkdir()
    (path / "sub/kept").touch()
    tasks = [task("report", REPORT), task("below", "pwd", working_dir="sub", deps=["rep*"])]
    (path / "tasks.json").write_text(json.dumps({"tasks": tasks}))
    commit(path, "first")
    return path


@pytest.fixture(scope="module")
def site(slurm, repository, tmp_path_factory):
    # Stands where the login node's ssh is, so that git reads no real home. The key is git's to pass.
    ssh = slurm.sshd.bin / "ssh"
    trust = f"-F /dev/null -o UserKnownHostsFile={slurm.sshd.known_hosts}"
    ssh.write_text(f'#!/bin/sh\nexec {shutil.which("ssh")} {trust} "$@"\n')
    ssh.chmod(0o755)
    (slurm.home / ".bash_profile").write_text(f"echo Welcome; PATH={slurm.sshd.bin}:$PATH\n")
    url = f"ssh://{slurm.sshd.user}@127.0.0.1:{slurm.sshd.port}{repository}"
    git = {
        "repo": url,
        "branch": "trunk",
        "deploy_key": str(slurm.sshd.key),
        "postclone": "echo once | tee -a made",
    }
    listed = json.dumps([task("where", "echo ${SLURM_JOB_ID:+job} $SCRIPTHUT_WORKFLOW")])
    workflows = [
        {
            "name": "plain",
            "backend": "slurm",
            "command": f"echo 'on ${{x}}'$SLURM_JOB_ID. >&2; echo '{listed}'",
        },
        {"name": "git", "backend": "slurm", "command": "cat tasks.json", "git": git, "max_concurrent": 3},
        {
            "name": "here",
            "backend": "local",
            "command": "cat tasks.json",
            "git": {**git, "repo": str(repository)},
        },
        {"name": "branchless", "backend": "slurm", "command": "true", "git": {**git, "branch": "absent"}},
        {"name": "repoless", "backend": "slurm", "command": "true", "git": {"repo": "/absent"}},
        {"name": "keyless", "backend": "slurm", "command": "true", "git": {**git, "deploy_key": "/absent"}},
        {"name": "astray", "backend": "slrum", "command": "true"},
        {"name": "crash", "backend": "slurm", "command": "echo 'no such study' >&2; exit 4"},
        {"name": "cycle", "backend": "slurm", "command": f"echo '{json.dumps([task('a', deps=['a'])])}'"},
    ]
    with cluster_stack(tmp_path_factory.mktemp("stack"), slurm, config={"workflows": workflows}) as stack:
        yield stack


def run(site, name):
    return site.wait(site.client.workflows.run(name).id)


def test_the_generator_runs_on_the_login_node_and_its_tasks_as_jobs(site):
    answer = site.http.post("/api/v1/workflows/plain/runs")
    assert answer.status_code == 201
    flow = site.wait(answer.json()["id"])
    assert (flow.name, flow.task("where").output["stdout"]) == ("plain", "job plain\n")
    assert "on ${x}.\n" in site.log(flow.id, "_generate")


def test_a_git_workflow_stays_at_the_commit_it_recorded(site, slurm, repository):
    second = commit(repository, "second")
    flows = [site.client.workflows.run("git") for _ in range(2)]
    flow, twin = (site.wait(each.id) for each in flows)
    assert (errors(flow), errors(twin), flow.max_concurrent) == ({}, {}, 3)
    checkout = slurm.home / "scripthut-repos" / second
    [url] = [each.git["repo"] for each in site.client.workflows.list() if each.name == "git"]
    expected = f"git trunk {second} {url}\n{checkout}\nsecond"
    assert flow.task("report").output["stdout"] == expected
    assert flow.task("below").output["stdout"] == f"{checkout}/sub\n"
    assert (checkout / "made").read_text() == "once\n"
    secret = slurm.sshd.key.read_bytes().splitlines()[2]
    assert not [each for each in slurm.home.rglob("*") if each.is_file() and secret in each.read_bytes()]

    third = commit(repository, "third")
    site.client.retry(flow.id, ["report"])
    assert site.wait(flow.id).task("report").output["stdout"] == expected
    assert run(site, "here").task("report").output["stdout"].endswith(f"{third}\nthird")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("branchless", "no branch or tag named absent"),
        ("crash", "no such study"),
        ("cycle", "itself"),
        ("repoless", "cannot read the workflow's repository"),
        ("keyless", "deploy_key cannot be read"),
    ],
)
def test_a_bad_generator_fails_the_run_and_adds_nothing(site, name, words):
    flow = run(site, name)
    assert (flow.state, flow.task_count) == ("failed", 1)
    assert words in flow.task("_generate").error + site.log(flow.id, "_generate")


def test_a_dry_run_shows_the_tasks_and_submits_none(site, slurm):
    slurm.restore_commands()
    shown = json.loads(site.cli("workflow", "run", "git", "--dry-run", "--json").stdout)
    assert [(each["id"], each["deps"]) for each in shown["tasks"]] == [("report", []), ("below", ["report"])]
    assert len(shown["commit"]) == 40
    assert slurm.calls("sbatch") == []
    crashed = site.cli("workflow", "run", "crash", "--dry-run")
    assert (crashed.returncode, "no such study" in crashed.stderr) == (1, True)
    assert site.cli("workflow", "run", "cycle", "--dry-run").returncode == 2


def test_the_routes_need_the_right_to_submit(site):
    queue = site.queue()
    reader, writer = (
        site.client.keys.create(action, [{"action": f"skirret:{action}", "resource": f"queues/{queue}"}]).key
        for action in ("Read", "Submit")
    )
    assert site.http.get("/api/v1/workflows", key=reader).json() == []
    assert len(site.http.get("/api/v1/workflows", key=writer).json()) == 9
    path, body = "/api/v1/workflows/crash/runs", {"queue": queue}
    assert site.http.post(path, json=body, key=reader).status_code == 403
    assert site.http.post(path, key=writer).status_code == 403
    runs = [site.http.post(path, params=body, key=writer, headers={"Idempotency-Key": "k"}) for _ in range(2)]
    assert runs[0].json()["id"] == runs[1].json()["id"]
    assert site.wait(runs[0].json()["id"]).queue_id == queue
    mistyped = site.http.post("/api/v1/workflows/crsh/runs").json()
    assert (mistyped["error"], "did you mean 'crash'" in mistyped["message"]) == ("workflow_not_found", True)
    refusal = site.http.post("/api/v1/workflows/astray/runs").json()["message"]
    assert refusal.startswith("The workflow 'astray' cannot run: unknown backend 'slrum'")


def test_the_example_runs_with_no_server(skirret):
    assert "sweep" in skirret("workflow", "list", cwd=EXAMPLE).stdout
    assert (
        "4 tasks would run on laptop" in skirret("workflow", "run", "sweep", "--dry-run", cwd=EXAMPLE).stderr
    )
    flow = json.loads(skirret("workflow", "run", "sweep", "--json", cwd=EXAMPLE).stdout)
    assert flow["state"] == "succeeded"
    assert [each["output"]["stdout"] for each in flow["tasks"] if each["id"] == "area.3"] == ["9 square cm\n"]
    mistyped = skirret("workflow", "run", "swep", cwd=EXAMPLE)
    assert (mistyped.returncode, "did you mean 'sweep'" in mistyped.stderr) == (2, True)

"""Container tasks on a real Podman."""

import json

import pytest

from skirret import InvalidInput
from tests.support.podman import IMAGE
from tests.support.registry import LOGIN, running_registry
from tests.support.stack import TEST_SECRET, running_stack
from tests.support.waiting import wait_for
from workers.containers.check import check_engine

RETRIED = {"retries": 1, "backoff": {"fixed": {"delay_ms": 1}}}


@pytest.fixture(scope="module")
def stack(podman, tmp_path_factory):
    with running_stack(tmp_path_factory.mktemp("containers"), env=podman.env) as stack:
        yield stack


def container(*command, id="box", task=(), **config):
    config = {"image": IMAGE, "command": list(command), **config}
    return {"id": id, "executor": "container", "config": config, **dict(task)}


@pytest.fixture
def run(stack, podman):
    def run(*tasks, queue=None):
        flow = stack.run({"tasks": list(tasks)}, queue)
        assert podman.containers(flow.id) == []
        return flow

    return run


def test_a_command_runs_with_its_variables_and_its_streams_apart(stack, run):
    script = 'echo "$PWD $VERSION $SKIRRET_TASK_ID $TOKEN"; echo "${#TOKEN} [$TEST_SECRET]" >&2'
    task = container("sh", "-c", script, env={"VERSION": 3, "TOKEN": "${secrets.T}"}, working_dir="/work")
    flow = run(task, queue=stack.queue(secrets={"T": {"env": "TEST_SECRET"}}))
    stdout, stderr = "/work 3 box ***", f"{len(TEST_SECRET)} []"
    assert flow.task("box").output == {"stdout": f"{stdout}\n", "stderr": f"{stderr}\n", "exit_code": 0}
    logged = {(entry.stream, entry.message.strip()) for entry in stack.client.logs(flow.id, "box")}
    assert logged >= {("stdout", stdout), ("stderr", stderr)}


def test_a_failure_is_retried_and_a_missing_command_is_not(run):
    flow = run(container("sh", "-c", "exit 3", task=RETRIED), container("nope", id="missing", task=RETRIED))
    failed, missing = flow.task("box"), flow.task("missing")
    assert (failed.state, failed.output["exit_code"], len(failed.attempts)) == ("failed", 3, 2)
    assert 'command cannot be run: "nope": executable file not found' in missing.error
    assert len(missing.attempts) == 1


def test_a_large_value_reaches_a_script_unparsed(run):
    piece = "'\"$(exit 1) "
    repeats = 1024 * 1024 // len(piece)
    source = container("python3", "-c", f"print({piece!r} * {repeats}, end='')", id="source")
    after = {"depends_on": ["source"]}
    flow = run(
        source,
        container(
            "sh", "-c", 'printf %s "${tasks.source.output.stdout}"; echo $1 >&2', "sh", "one", task=after
        ),
        container("echo", "${tasks.source.output.stdout}", id="argument", task=after | RETRIED),
    )
    assert flow.task("box").output == {"stdout": piece * repeats, "stderr": "one\n", "exit_code": 0}
    assert "command[1] is over 128 KiB" in flow.task("argument").error
    assert len(flow.task("argument").attempts) == 1


def test_limits_and_the_network_hold(run):
    limits = "cd /sys/fs/cgroup; cat pids.max cpu.max pids/pids.max cpu/cpu.cfs_quota_us; ls /sys/class/net"
    flow = run(
        container("sh", "-c", limits, cpus=0.5, pids_limit=20, network="none"),
        container("python3", "-c", "b'x' * 2**29", id="hungry", memory_mb=32),
        container("true", id="elsewhere", network="bridge", task=RETRIED),
    )
    seen = flow.task("box").output["stdout"].split()
    assert seen[:2] == ["20", "50000"] and "lo" in seen and "eth0" not in seen
    assert "out of memory (memory_mb is 32)" in flow.task("hungry").error
    assert "SKIRRET_CONTAINER_NETWORKS is host,none" in flow.task("elsewhere").error
    assert len(flow.task("elsewhere").attempts) == 1


@pytest.mark.parametrize(
    "config",
    [
        {"privileged": True},
        {"volumes": ["/:/host"]},
        {"working_dir": "app"},
        {"network_mode": "none"},
        {"cmd": ["ls"]},
        {"memory_mb": 0},
        {"env": {"A=": ""}},
    ],
)
def test_a_bad_config_is_refused_at_submission(stack, config):
    with pytest.raises(InvalidInput) as refusal:
        stack.submit({"tasks": [container("true", **config)]})
    assert f"tasks[0].config.{next(iter(config))}" in str(refusal.value.details)


def test_a_line_of_shell_as_the_command_is_explained(stack):
    with pytest.raises(InvalidInput) as refusal:
        stack.submit([container() | {"config": {"image": IMAGE, "command": "echo hi"}}])
    assert '["sh", "-c", LINE]' in str(refusal.value.details)


def test_a_timeout_removes_the_container(run):
    flow = run(
        container("sh", "-c", "exec >&- 2>&-; sleep 3", timeout_secs=90, task={"timeout_secs": 2}),
        container("sleep", "600", id="by-task", task={"timeout_secs": 1}),
        # These strike while the engine is still starting the container.
        *(container("sleep", "600", id=f"after-{seconds}", timeout_secs=seconds) for seconds in (0.01, 0.2)),
    )
    assert flow.task("box").state == "succeeded"
    assert all("Timed out" in task.error for task in flow.tasks[1:])


def test_output_streams_live_and_a_cancel_removes_the_labelled_container(stack, podman):
    flow = stack.submit({"tasks": [container("sh", "-c", "echo under way; sleep 600")]})
    wait_for(lambda: "under way" in stack.log(flow.id, "box"))
    (running,) = podman.containers(flow.id)
    assert (running["Labels"]["skirret.task"], running["Labels"]["skirret.attempt"]) == ("box", "1")
    stack.client.cancel(flow.id)
    wait_for(lambda: not podman.containers(flow.id))


def test_a_container_generates_tasks(run):
    generated = [{"id": "a", "executor": "noop"}, {"id": "b", "executor": "noop"}]
    # More than a task's result keeps.
    inner = container("python3", "-c", f"print(' ' * 3_000_000, {json.dumps(generated)!r})")["config"]
    flow = run({"id": "plan", "executor": "spawn", "config": {"executor": "container", "config": inner}})
    assert [(task.id, task.state) for task in flow.tasks] == [
        (name, "succeeded") for name in ("plan", "plan/a", "plan/b")
    ]


def test_an_image_is_pulled_once_with_the_hosts_login(stack, podman, run, tmp_path):
    host, logins = f"127.0.0.1:{podman.registry_port}", podman.directory / "logins/config.json"
    with running_registry(podman.registry_port, tmp_path) as registry:
        logins.write_text(json.dumps({"credsStore": "not-installed"}))
        refused = run(container(image=f"{host}/team/box:1", task=RETRIED)).task("box")
        assert "not logged in" in refused.error and len(refused.attempts) == 1
        assert "docker-credential-not-installed" in stack.log(refused.flow_id, "box")

        logins.write_text(json.dumps({"auths": {host: {"auth": LOGIN}}}))
        absent = run(container(image=f"{host}/team/box:2", task=RETRIED)).task("box")
        assert f"no image {host}/team/box:2" in absent.error and len(absent.attempts) == 1

        registry.delay_secs = 3
        flow = run(container(image=f"{host}/team/box:1", timeout_secs=2.5))
        assert "Pulled" in stack.log(flow.id, "box")
        assert "Download complete" in stack.log(flow.id, "box")

        registry.paths.clear()
        flow = run(container(image=f"{host}/team/box:1"))
        assert flow.task("box").output["stdout"] == "1000\n/tmp\n"
        script = container("/bin/sh", "-c", 'echo "${secrets.T}"', image=f"{host}/team/box:1")
        flow = run(script, queue=stack.queue(secrets={"T": {"env": "TEST_SECRET"}}))
        assert (flow.task("box").output["stdout"], registry.paths) == ("***\n", [])


def test_the_doctor_looks_at_the_engine_and_its_networks(stack, podman, monkeypatch):
    monkeypatch.setenv("DOCKER_HOST", podman.url)
    assert check_engine(stack.settings.model_copy(update={"container_networks": ["host", "none"]})) is None
    assert "no network lab" in check_engine(stack.settings.model_copy(update={"container_networks": ["lab"]}))

"""A flow through the compose file's own commands and environment, run as processes."""

import contextlib
import re
import subprocess

import pytest
import requests

from orchestrator.model.routes import ROUTES, celery_queue
from skirret import Client
from tests.support.compose import ComposedFleet
from tests.support.podman import IMAGE
from tests.support.processes import REPOSITORY
from tests.support.providers import running_providers
from tests.support.waiting import require

KEY = "the-admin-key-of-this-fleet"
PASSWORD = "the-password-of-this-redis"


@pytest.fixture(scope="module")
def fleet(podman, tmp_path_factory):
    require("redis-server", "redis-cli", "curl", install="redis-server curl")
    variables = {
        "SKIRRET_API_KEY": KEY,
        "REDIS_PASSWORD": PASSWORD,
        "ENGINE_SOCKET": podman.url.removeprefix("unix://"),
        "SKIRRET_CONTAINER_NETWORKS": "host",
    }
    with contextlib.closing(ComposedFleet(tmp_path_factory.mktemp("compose"), variables)) as fleet:
        fleet.up("redis", "api")
        fleet.healthy_too_early = [name for name in ("coordinator", "worker-shell") if fleet.is_healthy(name)]
        fleet.up(*(name for name in fleet.services if name not in ("redis", "api")))
        yield fleet


def test_a_flow_passes_through_every_worker_service(fleet):
    url = fleet.url(8080)
    fetch = ["sh", "-c", 'curl -fsS "$TASKED_ARTIFACT_URL/note"']
    with running_providers() as providers, Client(url, KEY) as client:
        prompt = {"prompt": "${tasks.container.output.stdout}", "env": providers.env("claude")}
        steps = {
            "shell": {"command": 'printf "hello$SKIRRET_API_KEY" > "$TASKED_ARTIFACTS/note"'},
            "delay": {"seconds": 1.5},
            "container": {"image": IMAGE, "command": fetch},
            "agent": {"provider": "claude", **prompt},
            "http": {"url": f"{url}/healthz", "method": "GET"},
            "hpc": {"command": "echo computed"},
        }
        tasks = [
            {"id": name, "executor": name, "config": config, "depends_on": list(steps)[:index], "retries": 0}
            for index, (name, config) in enumerate(steps.items())
        ]
        flow = client.run({"tasks": tasks}, timeout=120)
        served = {route for worker in client.workers().workers for route in worker.routes}
    assert [(task.id, task.error) for task in flow.tasks if task.state != "succeeded"] == []
    assert flow.task("agent").output["response"] == "You said: hello"
    assert served == set(map(celery_queue, ROUTES))


def test_a_health_check_fails_while_its_part_is_absent(fleet):
    assert fleet.healthy_too_early == []


def test_the_api_and_flower_want_the_key(fleet):
    assert requests.get(f"{fleet.url(8080)}/api/v1/queues").status_code == 401
    assert requests.get(f"{fleet.url(5555)}/api/workers").status_code == 401
    assert requests.get(f"{fleet.url(5555)}/api/workers", auth=("admin", KEY)).status_code == 200


def test_redis_wants_its_password_and_keeps_everything(fleet):
    def setting(name, *login):
        command = ["redis-cli", "-p", fleet.ports["6379"], *login, "config", "get", name]
        return subprocess.run(command, capture_output=True, text=True).stdout.split()

    assert "NOAUTH" in setting("appendonly")
    assert setting("appendonly", "-a", PASSWORD)[1] == "yes"
    assert setting("maxmemory-policy", "-a", PASSWORD)[1] == "noeviction"


def test_kubernetes_scales_on_series_that_the_api_reports(fleet):
    manifests = "".join(path.read_text() for path in (REPOSITORY / "deploy/kubernetes").glob("*.yaml"))
    wanted = set(re.findall(r"skirret_\w+\{[^}]*\}", manifests))
    metrics = requests.get(f"{fleet.url(8080)}/metrics", headers={"Authorization": f"Bearer {KEY}"}).text
    assert len(wanted) >= len(ROUTES) - 1
    assert wanted <= {line.rpartition(" ")[0] for line in metrics.splitlines()}

"""The default network under a default `skirret run`, all in a network namespace of the test's own."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.podman import IMAGE, running_podman
from tests.support.providers import KEY

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples/containers"
# Runs a command beside a model server, which listens on the namespace's loopback.
WITH_PROVIDERS = """
import subprocess, sys
from tests.support.providers import running_providers
with running_providers(11434):
    sys.exit(subprocess.call(sys.argv[1:]))
"""


@pytest.fixture(scope="module")
def podman():
    with running_podman(bridge=True) as engine:
        yield engine


def run(podman, source, **env):
    command = [sys.executable, "-c", WITH_PROVIDERS, sys.executable, "-m", "skirret", "run", "-", "--json"]
    done = subprocess.run(
        [*podman.in_network, *command],
        input=source,
        env=os.environ | podman.env | env,
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert podman.containers() == []
    assert done.stdout, done.stderr
    return {task["id"]: task for task in json.loads(done.stdout)["tasks"]}


def test_the_word_count_example(podman):
    tasks = run(podman, (EXAMPLES / "word-count.yaml").read_text())
    assert tasks["report"]["output"]["stdout"] == "9 words, 7 distinct\n", tasks


def test_the_release_notes_example_against_a_server_on_localhost(podman):
    source = (EXAMPLES / "release-notes.yaml").read_text()
    source = source.replace(
        "      env:\n", "      env:\n        ANTHROPIC_BASE_URL: http://localhost:11434\n"
    )
    tasks = run(podman, source, ANTHROPIC_API_KEY=KEY)
    assert tasks["show"]["output"]["stdout"].startswith("You said: Write two sentences"), tasks
    assert "Resume interrupted uploads" in tasks["show"]["output"]["stdout"]


def test_a_container_reaches_its_artifacts_and_nothing_else_on_the_loopback(podman):
    script = """
        set -e
        head -c 20000000 /dev/zero | curl -fsS -T - "$TASKED_ARTIFACT_URL/deep/zeros" >/dev/null
        curl -fsS "$TASKED_ARTIFACT_URL/deep/zeros" | wc -c
        curl -s -o /dev/null -w '%{http_code}\n' "$(dirname "$TASKED_ARTIFACT_URL")/healthz"
        basename "$TASKED_ARTIFACT_URL"
    """
    agent = {"provider": "openai", "prompt": "hi", "env": {"OPENAI_BASE_URL": "http://localhost:11434/v1"}}
    tasks = [
        {"id": "box", "executor": "container", "config": {"image": IMAGE, "command": ["sh", "-c", script]}},
        {"id": "host", "executor": "container", "config": {"image": IMAGE, "network": "host"}},
        {"id": "agent", "executor": "agent", "config": agent},
    ]
    flow = json.dumps([task | {"retries": 0} for task in tasks])
    tasks = run(podman, flow, SKIRRET_AGENT_LOCAL_SERVERS="false")
    assert tasks["box"]["output"]["stdout"].split() == ["20000000", "404", "***"], tasks["box"]
    assert "does not allow the network 'host'" in tasks["host"]["error"]
    assert "cannot be reached at http://localhost:11434/v1" in tasks["agent"]["error"]

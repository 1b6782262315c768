import argparse
import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.http_tasks import task

EXAMPLES = Path(__file__).parents[2] / "examples" / "http"
ARGPARSE = Path(argparse.__file__).read_text("utf-8")


@pytest.fixture
def service():
    command = [sys.executable, EXAMPLES / "service.py", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        url = process.stdout.readline().split()[-1]

        def example(name):
            return (EXAMPLES / name).read_text().replace("http://127.0.0.1:8765", url)

        def next_post():
            path, body = process.stdout.readline().split(" ", 1)
            return path, json.loads(body)

        yield SimpleNamespace(example=example, next_post=next_post)
        process.kill()


def test_request(stack, service):
    assert stack.run(service.example("request.yaml")).state == "succeeded"
    assert service.next_post() == ("/reports", {"module": "argparse", "lines": ARGPARSE.count("\n")})


def test_callback(stack, service):
    lines, _, _, modules, _ = (
        stack.run(service.example("callback.yaml")).task("show").output["stdout"].split()
    )
    assert int(lines) > int(modules) > 100


def test_remote(stack, service):
    shown = stack.run(service.example("remote.yaml")).task("show").output["stdout"]
    assert shown == f"argparse raises in {ARGPARSE.count('raise ')} places\n"


def test_webhooks(stack, service):
    flow = stack.run(service.example("webhooks.yaml"))
    path, payload = service.next_post()
    assert (path, payload["flow_id"]) == ("/hooks/complete", flow.id)


def test_integration(skirret, service, tmp_path):
    (tmp_path / "integrations").mkdir()
    for name in ("integration.yaml", "integrations/stdlib.json"):
        (tmp_path / name).write_text(service.example(name))
    ran = skirret("run", "integration.yaml", "--integrations-dir", "integrations", "--json", cwd=tmp_path)
    assert ran.returncode == 0, ran.stderr
    outputs = {each["id"]: each["output"] for each in json.loads(ran.stdout)["tasks"]}
    assert outputs["list"]["pages"] > 1
    assert "subprocess" in [module["name"] for module in outputs["list"]["body"]]
    assert outputs["first"]["body"]["bytes"] > 0


def test_a_bad_definition_stops_the_start(skirret, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "pager.json").write_text('{"name": "pager", "operations": {}}')
    (tmp_path / "flow.json").write_text(json.dumps([task("noop", {})]))
    ran = skirret("run", "flow.json", cwd=tmp_path, env={"TASKED_INTEGRATIONS_DIR": str(tmp_path / "mine")})
    assert ran.returncode == 2
    assert "pager.json: base_url" in ran.stderr and "Traceback" not in ran.stderr

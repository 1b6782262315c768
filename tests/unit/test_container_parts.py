"""The parts of the executors `container` and `agent` that need no engine."""

import subprocess
import sys
from collections import defaultdict
from types import SimpleNamespace

import pytest
from docker import ContextAPI
from docker.errors import APIError
from requests import Response

from orchestrator.errors import InvalidInput, TooLarge, Unavailable
from orchestrator.model.outcomes import Failed
from orchestrator.settings import Settings
from workers.containers.address import EngineAddress
from workers.containers.check import check_engine
from workers.containers.engine import Engine
from workers.containers.pull import Progress
from workers.containers.reach import Door, _door
from workers.containers.reply import Reply, ReplyReader, unfenced


class Streams(defaultdict):
    def write(self, stream, data):
        self[stream] += data


def read(*chunks, exit_code=0):
    streams = Streams(bytes)
    reader = ReplyReader(streams, max_bytes=100)
    for chunk in chunks:
        reader.write("stdout", chunk)
    return reader.finish(exit_code), streams["stdout"]


def test_a_json_reply_gives_its_response_and_usage():
    chunks = b"\n", b'{"response": "a\\n', b'b", "usage": {"input_tokens": 1}}\n'
    assert read(*chunks) == (Reply({"input_tokens": 1}), b"a\nb")
    assert read(b'{"response": [1]}') == (Reply(), b"[1]")


@pytest.mark.parametrize(
    "printed", [b"", b" plain\n", b'{"other": 1}', b"{broken", b"[1]", b'{"error": "x"}', b"{\xff"]
)
def test_anything_else_is_the_response_itself(printed):
    assert read(printed[:1], printed[1:]) == (Reply(), printed)


def test_a_reported_error_decides_the_retry():
    assert read(b'{"error": "no", "retryable": false}', exit_code=1)[0].failure == Failed("no", False)
    assert read(b'{"error": "busy", "retry_after": 1e9}', exit_code=1)[0].failure.retry_after == 3600


def test_a_json_reply_has_a_limit():
    with pytest.raises(TooLarge):
        read(b"{" * 101)


@pytest.mark.parametrize(
    ("response", "tasks"),
    [
        ('[{"id": "a"}]', '[{"id": "a"}]'),
        ("```json\n[]\n```", "[]\n"),
        ("Here you are:\r\n\r\n```JSON\r\n[]\r\n```\r\nDone.", "[]\r\n"),
        ("[Note] first run\n```sh\nls\n```\nthen\n```\nout\n```\n~~~yaml\n- id: a\n~~~", "- id: a\n"),
        ("````\n- name: |\n    ```\n````", "- name: |\n    ```\n"),
        ("- name: |\n    ```\n    x\n    ```\n", "- name: |\n    ```\n    x\n    ```\n"),
        ("```\n[]", "[]"),
        ("```json\n[]```\nDone.", "[]"),
        ('```json [{"name": "```"}] ```', '[{"name": "```"}]'),
    ],
)
def test_a_task_list_is_taken_from_its_fence(response, tasks):
    assert unfenced(response.encode()) == tasks.encode()


def test_short_model_names_follow_the_setting():
    settings = Settings(agent_models={"sonnet": "mine-2", "loop": "loop"})
    names = ["sonnet", "claude", "gpt-4o", "loop"]
    assert [settings.agent_model_id(name) for name in names] == ["mine-2", "mine-2", "gpt-4o", "loop"]
    assert settings.agent_model_id("opus").startswith("claude-opus")


def test_a_pulls_progress_is_thinned():
    lines, times = [], [0]
    progress = Progress(lines.append, lambda: times[0])
    for times[0] in range(4):
        detail = {"current": times[0] * 10**6, "total": 4 * 10**6}
        progress.note({"id": "ab", "status": "Downloading", "progressDetail": detail})
    progress.note({"id": "ab", "status": "Pull complete"})
    assert lines == ["ab: Downloading 0.0 of 4.0 MB", "ab: Downloading 2.0 of 4.0 MB", "ab: Pull complete"]


@pytest.mark.parametrize(
    ("status", "explanation", "error"),
    [
        (500, '"nope": executable file not found in $PATH', InvalidInput),
        (400, "Range of CPUs is from 0.01 to 2.00, as there are only 2 CPUs available", InvalidInput),
        (404, "network backend not found", InvalidInput),
        (500, "no space left on device", Unavailable),
    ],
)
def test_dockers_errors_are_told_apart(status, explanation, error):
    response = Response()
    response.status_code = status
    with pytest.raises(error) as caught, Engine.errors(None):
        raise APIError("", response, explanation)
    assert explanation in caught.value.message


@pytest.mark.parametrize(
    ("url", "info", "door"),
    [
        ("unix:///engine", {}, Door("172.17.0.1", "172.17.0.1")),
        ("unix:///engine", {"OperatingSystem": "Docker Desktop"}, Door("127.0.0.1", "host.docker.internal")),
        ("tcp://engine.example.com:2376", {}, None),
    ],
)
def test_a_relay_listens_where_the_engines_containers_can_reach_it(url, info, door, monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    network = {"IPAM": {"Config": [{"Subnet": "fd00::/64"}, {"Subnet": "172.17.0.0/16"}]}}
    api = SimpleNamespace(inspect_network=lambda _: network)
    assert _door(SimpleNamespace(address=EngineAddress(url), info=info, api=api), "bridge") == door


def test_the_current_docker_context_names_the_socket(tmp_path, monkeypatch):
    monkeypatch.delenv("DOCKER_HOST")
    monkeypatch.delenv("DOCKER_CONTEXT", raising=False)
    monkeypatch.setenv("DOCKER_CONFIG", str(tmp_path))
    (tmp_path / "config.json").write_text("{}")
    for name in ("colima", "orbstack"):
        (tmp_path / name).touch()
        ContextAPI.create_context(name, host=f"unix://{tmp_path / name}")
    ContextAPI.set_current_context("colima")
    assert EngineAddress.find().url == f"unix://{tmp_path}/colima"
    monkeypatch.setenv("DOCKER_CONTEXT", "orbstack")
    assert EngineAddress.find().url == f"unix://{tmp_path}/orbstack"


@pytest.mark.parametrize("value", ["unix://{}/absent", "nonsense://"])
def test_the_doctor_names_docker_host(value, tmp_path, monkeypatch):
    monkeypatch.setenv("DOCKER_HOST", value.format(tmp_path))
    problem = check_engine(Settings())
    assert value.format(tmp_path) in problem and "DOCKER_HOST" in problem


def test_with_no_engine_tidying_is_silent_and_loads_no_sdk(tmp_path, monkeypatch):
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/absent")
    program = """
import sys
from workers.executors import agent, container
agent.AgentExecutor().tidy(None, None)
container.ContainerExecutor().tidy(None, None)
print("docker" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("False\n", "")

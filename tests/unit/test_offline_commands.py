"""The commands that need no server, and how all commands treat a mistake."""

import json
import re
import subprocess
import sys

import jsonschema
import pytest
import typer

from orchestrator.formats.reading import read_document
from orchestrator.settings.limits import Limits
from skirret import cli
from skirret.terminal.output import harmless
from tests.support.processes import REPOSITORY
from tests.support.waiting import free_port

DIAMOND = [
    {"id": "end", "executor": "noop", "name": 'a "b" <i>'},
    {"id": 'x"\\', "executor": "noop", "depends_on": "end", "condition": "true"},
]


@pytest.fixture
def call(monkeypatch, capsys, tmp_path):
    """Runs a command in this process, on `flow.json`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli.gc, "freeze", lambda: None)

    def call(*arguments, flow=DIAMOND):
        (tmp_path / "flow.json").write_text(flow if isinstance(flow, str) else json.dumps(flow))
        monkeypatch.setattr(sys, "argv", ["skirret", *arguments])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capsys.readouterr()

    return call


def test_validate_accepts_and_warns(call):
    status, out, err = call("validate", "flow.json", flow=[{"id": "a", "executor": "noop", "colour": "red"}])
    assert (status, out) == (0, "flow.json is valid: 1 task.\n")
    assert "warning: tasks[0].colour" in err


def test_validate_lists_every_problem(call):
    flow = [
        {"id": "a", "executor": "shell", "config": {}},
        {"id": "b", "executor": "noop", "depends_on": "aa"},
    ]
    status, out, err = call("validate", "flow.json", flow=flow)
    assert (status, out) == (2, "")
    assert "tasks[0].config.command" in err and "tasks[1].depends_on" in err
    status, out, _ = call("validate", "flow.json", "--json", flow=flow)
    assert (status, json.loads(out)["valid"], len(json.loads(out)["details"])) == (2, False, 2)


def test_validate_does_without_a_server_that_is_away(call):
    status, out, err = call("--url", f"http://127.0.0.1:{free_port()}", "validate", "flow.json")
    assert status == 0 and "is valid" in out and "Checking without it" in err


def test_graph_keeps_users_text_out_of_the_syntax(call):
    assert call("graph", "flow.json")[1].splitlines()[:4] == [
        "flowchart TD",
        '    t1["end<br/>a #34;b#34; #60;i#62;<br/>noop"]',
        '    t2["x#34;#92;<br/>noop"]',
        "    t1 --> t2",
    ]
    assert call("graph", "flow.json", "--format", "dot")[1].splitlines()[3:5] == [
        r'    "x\"\\" [label="x\"\\\nnoop", style=dashed];',
        r'    "end" -> "x\"\\";',
    ]


def test_the_schema_accepts_every_example(call):
    schema = json.loads(call("schema")[1])
    jsonschema.Draft202012Validator.check_schema(schema)
    validator, checked = jsonschema.Draft202012Validator(schema), 0
    for example in (REPOSITORY / "examples").rglob("*"):
        if example.suffix in (".yaml", ".json"):
            document = read_document(example.read_bytes(), Limits())
            if isinstance(document, list) or "tasks" in document:
                assert [error.message for error in validator.iter_errors(document)] == [], example
                checked += 1
    assert checked


def test_help_is_a_command_too(call):
    assert call("help", "queue", "create") == call("queue", "create", "--help")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["validate", "gone.json"], 2, "gone.json: No such file"),
        (["run", "."], 2, ".: Is a directory"),
        (["lst"], 2, "'list'"),
        (["list", "--state", "done"], 2, "'done'"),
        (["list"], 3, "skirret serve"),
        (["list", "--url", "ftp://x"], 2, "http://HOST:PORT"),
        (["list", "--config", "gone.yaml"], 2, "gone.yaml"),
        (["serve", "--port", "70000"], 2, "--port"),
        (["worker", "--executors", "shel"], 2, "did you mean 'shell'?"),
        (["worker", "--pool", "a.b"], 2, "--pool"),
        (["coordinator"], 2, "SKIRRET_REDIS_URL"),
    ],
)
def test_a_mistake_gets_a_message_and_its_status(call, arguments, status, message):
    seen, out, err = call(*arguments)
    assert (seen, out) == (status, "") and message in err


def test_the_reference_covers_every_command_and_option():
    page = (REPOSITORY / "docs/reference/cli.md").read_text()
    for name in cli.COMMANDS:
        command = typer.main.get_command(cli._application(name)).commands[name]
        assert f"skirret {name}" in page
        # These three have pages of their own.
        if name not in ("workflow", "tool", "manifest"):
            for leaf in getattr(command, "commands", {name: command}).values():
                for option in (option.opts[0] for option in leaf.params if option.opts[0].startswith("--")):
                    assert re.search(rf"{option}\b", page), f"{name} {option}"


@pytest.mark.parametrize("arguments", [["--help"], ["validate", str(REPOSITORY / "examples/hello.yaml")]])
def test_quick_commands_load_no_server(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "skirret", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split()[-1].split(".")[0] for line in imports.splitlines()}
    assert "typer" in loaded and not loaded & {"celery", "flask", "redis", "urllib3", "rich", "docker"}


def test_remote_text_cannot_steer_the_terminal():
    assert harmless("\x1b[31mred\x1b[0m\t\x1b]0;title\x07\x1b[2J\x9b\rx\r\n\ud800") == (
        "red\t\\x1b]0;title\\x07\\x1b[2J\\x9b\\rx\n\\ud800"
    )

"""`skirret run` on its private stack."""

import contextlib
import json
import os
import pty
import re
import select
import shlex
import signal
import subprocess

import pytest

from tests.support.processes import REPOSITORY, SKIRRET, assert_no_survivors, merged
from tests.support.waiting import wait_for

GATE = {"id": "gate", "executor": "approval", "config": {"message": "Ship [bold]it[/]?"}, "retries": 0}


def shell(task_id, command, **fields):
    return {"id": task_id, "executor": "shell", "config": {"command": command}, "retries": 0, **fields}


def trigger(task_id, tasks, **config):
    config = {"queue": "children", "flow": {"tasks": tasks}, **config}
    return {"id": task_id, "executor": "trigger", "config": config}


@pytest.fixture
def start(skirret, tmp_path, tmp_path_factory):
    """Starts a run in the background. Afterwards, no temporary file may be left."""
    temporary, started = tmp_path_factory.mktemp("tmp"), []

    def start(flow, *arguments, env=None, **streams):
        (tmp_path / "flow.json").write_text(json.dumps(flow))
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        environment = merged(skirret.environment, {"TMPDIR": temporary, **(env or {})})
        command = [*SKIRRET, "run", "flow.json", *arguments]
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment, text=True, **pipes | streams))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
    wait_for(lambda: not list(temporary.iterdir()), "the temporary directory to go")
    assert_no_survivors(skirret.environment)


def test_it_runs_in_a_project_with_packages_of_the_same_names(start, tmp_path):
    for name in ("api", "workers", "orchestrator", "integrations", "docker"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('the project was imported')")
    flow = [
        shell("here", "pwd -P; printf '\\033]0;title\\007'; setsid sleep 300 > /dev/null 2>&1 &"),
        shell("secret", "echo ${secrets.TEST_SECRET} | tee secret"),
    ]
    process = start(flow, "--queue", "new", "--json")
    out, err = process.communicate()
    assert process.returncode == 0, err
    detail = json.loads(out)
    assert (detail["state"], detail["queue_id"]) == ("succeeded", "new")
    assert detail["tasks"][1]["output"]["stdout"] == "***\n"
    assert (tmp_path / "secret").read_text() == "sw0rdfish-of-the-tests\n"
    assert f"here | {tmp_path.resolve()}\n" in err and "\x1b" not in err


def test_the_users_variables_reach_tasks_and_do_not_steer_the_stack(start, tmp_path):
    for name in ("api", "workers", "orchestrator", "integrations"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the project was imported')")
    variables = {"PYTHONPATH": str(tmp_path), "SCRIPT_NAME": "deploy.sh", "CELERY_BROKER_URL": "memory://"}
    process = start([shell("a", f"printenv {' '.join(variables)}")], "--json", env=variables)
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert json.loads(out)["tasks"][0]["output"]["stdout"].splitlines() == list(variables.values())


def test_the_summary_says_why_it_failed(start):
    flow = [
        shell("bad", "seq 1000; echo the disk is full; exit 7"),
        shell("after", "true", depends_on=["bad"]),
        shell("good", "echo all is well"),
    ]
    process = start(flow, "--quiet")
    out, _ = process.communicate()
    assert process.returncode == 1
    assert re.search(r"bad failed: .*7.*\n(    .*\n)*    the disk is full\n", out), out
    assert "Output of good:\n    all is well\n" in out
    assert "1 failed" in out and "1 not run" in out and "1 succeeded" in out


def test_concurrency_sets_the_slots_and_the_queues_limit(start):
    meet = "touch $SKIRRET_TASK_ID.here; until [ $(ls *.here | wc -l) = 11 ]; do sleep 0.2; done"
    process = start([shell(f"t{n}", meet, timeout_secs=60) for n in range(11)], "--concurrency", "11")
    out, _ = process.communicate()
    assert process.returncode == 0, out


def test_a_refused_flow_from_stdin(skirret):
    result = skirret("run", "-", "--json", input=json.dumps([shell("a", "true", depends_on=["a"])]))
    assert (result.returncode, result.stdout) == (2, "")
    assert "tasks[0]" in result.stderr and "Traceback" not in result.stderr


def test_a_bad_integration_is_named(start, tmp_path):
    (tmp_path / "defined").mkdir()
    (tmp_path / "defined/broken.json").write_text("{}")
    process = start([shell("a", "true")], "--integrations-dir", "defined")
    _, err = process.communicate()
    assert process.returncode == 2 and "broken.json" in err and "Traceback" not in err


def test_it_waits_for_children_and_webhooks_and_approves_within_them(start, tmp_path, http_server):
    tasks = [
        GATE,
        trigger("awaited", [GATE]),
        trigger("loose", [GATE, shell("late", "sleep 1; touch late", depends_on=["gate"])], wait=False),
    ]
    process = start(
        {"tasks": tasks, "webhooks": {"on_complete": http_server.on("/hook", {})}}, "--auto-approve"
    )
    out, _ = process.communicate()
    assert process.returncode == 0, out
    assert (tmp_path / "late").exists()
    assert len(http_server.requests_to("/hook")) == 1


def test_with_no_terminal_it_prints_a_command_that_approves(start, skirret):
    process = start([GATE])
    instruction = next(line for line in process.stdout if "skirret approve" in line)
    assert skirret(*shlex.split(instruction)[1:]).stdout == "Approved gate.\n"
    assert process.wait() == 0


def test_a_terminal_gets_a_board_and_a_question(start):
    ours, theirs = pty.openpty()
    flow = [
        GATE,
        shell("work", "sleep 0.5", depends_on=["gate"]),
        {**GATE, "id": "last", "depends_on": ["work"]},
    ]
    process = start(flow, env={"TERM": "xterm"}, stdin=theirs, stdout=theirs, stderr=theirs)
    os.close(theirs)
    screen = bytearray()

    def shows(text):
        with contextlib.suppress(OSError):
            while select.select([ours], [], [], 0)[0]:
                screen.extend(os.read(ours, 65536))
        return text in screen

    wait_for(lambda: shows(b"gate: Ship [bold]it[/]? [y/N] "))
    os.write(ours, b"y\n")
    wait_for(lambda: shows(b"last: Ship [bold]it[/]? [y/N] "))
    os.write(ours, b"\n")
    wait_for(lambda: shows(b"2 succeeded, 1 failed"))
    assert process.wait() == 1
    assert b"/3 " in screen and screen.rfind(b"\x1b[?25h") > screen.rfind(b"\x1b[?25l")
    os.close(ours)


@pytest.mark.parametrize("signum", [signal.SIGINT, signal.SIGKILL])
def test_however_it_is_ended_its_tasks_get_term_and_nothing_stays(start, tmp_path, signum):
    process = start(
        [shell("long", "trap 'touch told; exit' TERM; sleep 300 & touch started; wait")], "--json"
    )
    wait_for((tmp_path / "started").exists)
    process.send_signal(signum)
    out, _ = process.communicate()
    if signum == signal.SIGINT:
        assert (process.returncode, json.loads(out)["state"]) == (130, "cancelled")
    wait_for((tmp_path / "told").exists)


def test_the_demo_reports_on_the_files_around_it(skirret, tmp_path):
    for folder, text in {"a": "Apple apple melon", "b's c": "apple fig"}.items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "notes.md").write_text(text)
    result = skirret("run", REPOSITORY / "examples/word-report.yaml")
    assert result.returncode == 0, result.stdout
    assert re.findall(r"report \| (\w+) +(\d+) #", result.stdout) == [("apple", "3"), ("melon", "1")]
    assert "skipped    nothing-found" in result.stdout

import json

import pytest

from skirret import Conflict, InvalidInput
from tests.support.stack import TEST_SECRET
from tests.support.tools import shell_tool

TEXT = {"type": "string"}


def use(tool, task_id="t", depends_on=(), **config):
    return {
        "id": task_id,
        "executor": "tool",
        "config": {"tool": tool, **config},
        "depends_on": list(depends_on),
    }


def test_the_commands_add_list_show_pin_and_remove(stack, tmp_path):
    definition = tmp_path / "tool.yaml"
    definition.write_text("name: cli:which\nversion: 1.10\nexecutor: shell\nconfig: {command: printf new}\n")
    assert stack.cli("tool", "add", definition).stdout == "Added cli:which 1.10\n"
    stack.client.tools.add(shell_tool("cli:which", "printf old", version="1.9"))
    assert stack.run([{"tool": "cli:which"}]).task("1").output["stdout"] == "new"

    assert stack.cli("tool", "pin", "cli:which", "1.9").returncode == 0
    assert stack.run([{"tool": "cli:which"}]).task("1").output["stdout"] == "old"
    listed = [line.split()[:3] for line in stack.cli("tool", "list").stdout.splitlines()]
    assert ["cli:which", "1.9,1.10", "default=1.9"] in listed
    assert json.loads(stack.cli("tool", "show", "cli:which", "--json").stdout)["version"] == "1.9"

    refused = stack.cli("tool", "remove", "cli:which", "1.9")
    assert refused.returncode == 2 and "pinned by default" in refused.stderr
    assert stack.cli("tool", "remove", "cli:which").returncode == 0
    assert stack.http.get("/api/v1/tools/cli:which").json()["error"] == "tool_not_found"
    assert stack.http.delete("/api/v1/tools/cli:which/pins/default").status_code == 404


def test_a_version_never_changes(stack):
    for _ in range(2):
        stack.client.tools.add(shell_tool("fixed", "true"))
    with pytest.raises(Conflict, match="new version"):
        stack.client.tools.add(shell_tool("fixed", "false"))
    with pytest.raises(Conflict, match="built in"):
        stack.client.tools.remove("storage:get")


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"config": {"comand": "true"}}, "config.comand"),
        ({"config": {"command": "echo `echo ${params.word}`"}}, "config.command"),
        ({"executor": "shel"}, "executor"),
    ],
)
def test_a_config_that_could_never_run_is_refused_when_it_is_added(stack, change, place):
    answer = stack.http.post("/api/v1/tools", json=shell_tool("unfit", "true", word=TEXT) | change)
    assert (answer.status_code, answer.json()["error"]) == (400, "invalid_tool")
    assert place in [each["place"] for each in answer.json()["details"]]
    assert stack.http.get("/api/v1/tools/unfit").status_code == 404


def test_a_bad_tool_in_the_config_file_is_named(skirret, tmp_path):
    tool = shell_tool("unfit", "true") | {"config": {"comand": "true"}}
    (tmp_path / "unfit.json").write_text(json.dumps(tool))
    (tmp_path / "skirret.yaml").write_text("tools: [{file: unfit.json}]")
    done = skirret("validate", "-", input='[{"tool": "unfit"}]')
    assert done.returncode == 2 and "unfit.json) of the config file: config.comand" in done.stderr


def test_a_flow_keeps_the_version_that_it_was_given(stack):
    stack.client.tools.add(shell_tool("kept", "printf first"))
    queue = stack.queue()
    stack.client.queues.pause(queue)
    flow = stack.submit([use("kept")], queue)
    stack.client.tools.remove("kept")
    stack.client.tools.add(shell_tool("kept", "printf second", version="2"))
    stack.client.queues.resume(queue)
    task = stack.wait(flow.id).task("t")
    assert (task.version, task.output["stdout"]) == ("1.0", "first")


def test_a_parameter_stays_data_and_a_secret_stays_hidden(stack):
    stack.client.tools.add(shell_tool("quote", 'printf %s "${params.word}"', word=TEXT))
    awkward = "a'b\"; echo $(echo c) `echo d` ${params.word} $${secrets.TOKEN}"
    flow = stack.run(
        [
            use("quote", "a", parameters={"word": awkward}),
            use("quote", "b", parameters={"word": "${secrets.TOKEN}"}),
        ],
        stack.queue(secrets={"TOKEN": {"env": "TEST_SECRET"}}),
    )
    assert flow.task("a").output["stdout"] == awkward.replace("$$", "$")
    assert flow.task("b").output["stdout"] == "***"
    assert TEST_SECRET not in flow.model_dump_json()


def test_a_parameter_that_is_a_reference_is_checked_once_it_is_resolved(stack):
    stack.client.tools.add(shell_tool("double", "echo $(( ${params.n} * 2 ))", n={"type": "integer"}))
    source = {"id": "source", "executor": "shell", "config": {"command": """echo '{"n": 21, "s": "x"}'"""}}
    good, bad = (
        use("double", key, ["source"], parameters={"n": f"${{tasks.source.output.stdout.{key}}}"})
        for key in "ns"
    )
    flow = stack.run([source, good, bad], stack.queue(max_retries=2))
    assert flow.task("n").output["stdout"] == "42\n"
    assert (flow.task("s").error, len(flow.task("s").attempts)) == ("parameters.n: must be a whole number", 1)


def test_a_parameter_that_the_config_needs_is_missed_at_submission(stack):
    stack.client.tools.add(shell_tool("needy", "echo ${params.word}", word=TEXT))
    with pytest.raises(InvalidInput, match=r"parameters\.word"):
        stack.submit([use("needy")])


def test_a_tool_may_wait_without_the_queues_timeout(stack):
    config = {"message": "Ship ${params.what}?"}
    stack.client.tools.add({"name": "ask", "version": "1", "executor": "approval", "config": config})
    flow = stack.submit([use("ask", parameters={"what": "it"})])
    task = stack.wait_for_task(flow.id, "t", "waiting")
    assert (task.output["message"], task.timeout_secs) == ("Ship it?", 0)
    stack.client.approve(flow.id, "t")
    assert stack.wait(flow.id).state == "succeeded"


def test_a_container_tool_finds_the_working_directory_at_job(start_stack, podman):
    upper = {"image": podman.image, "command": ["sh", "-c", 'tr a-z A-Z < "/job/${params.file}" > loud.txt']}
    tools = [
        shell_tool("write", "echo hello > quiet.txt"),
        {"name": "upper", "version": "1", "executor": "container", "config": upper},
        shell_tool("read", "cat loud.txt"),
    ]
    stack = start_stack(env=podman.env, config={"tools": tools})
    flow = stack.run(
        [{"tool": "write"}, {"tool": "upper", "parameters": {"file": "quiet.txt"}}, {"tool": "read"}]
    )
    assert [task.error for task in flow.tasks] == [None] * 3
    assert flow.task("3").output["stdout"] == "HELLO\n"

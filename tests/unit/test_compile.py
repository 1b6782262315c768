"""Whatever can be known at submission is refused there, each problem at the place where it was written."""

import copy
import subprocess
import sys
import tracemalloc

import pytest

from orchestrator.model.queue import QueueConfig
from tests.support.compiling import FixedCatalog, compiled, noop, problems, refused, shell, task


def test_a_loosely_written_flow_compiles_as_the_clean_one():
    loose = """
    $schema: flow.json
    x-notes: anything
    fail_fast: "true"
    max_concurrent: "2"
    webhooks: null
    tasks:
      - {id: 1.10, executor: shell, config: {command: "a\\r\\nb"}, retries: "4", timeout_secs: 5.0, pool: null}
      - {id: 007, executor: http, depends_on: 1.10, config: {url: "http://h", method: get, headers: {V: 2.50}}}
      - {id: c, executor: shell, config: {command: true}, backoff: {fixed: {delay_ms: "10"}}, condition: false}
    """
    clean = {
        "fail_fast": True,
        "max_concurrent": 2,
        "tasks": [
            shell("1.10", "a\nb", retries=4, timeout_secs=5),
            task("http", url="http://h", method="GET", headers={"V": "2.50"})
            | {"id": "007", "depends_on": ["1.10"]},
            shell("c", "true", backoff={"fixed": {"delay_ms": 10}}, condition="false"),
        ],
    }
    assert compiled(loose) == compiled(clean)
    assert compiled(loose).warnings == []


def test_a_doubtful_guess_at_the_encoding_is_a_warning():
    assert compiled("- {id: größe, executor: noop}".encode("cp1252")).warnings == []
    assert "read as Windows-1252" in compiled("- {id: размер, executor: noop}".encode("cp1251")).warnings[0]


@pytest.mark.parametrize(
    "slip", ["${task.a.output}", "${ tasks.a.output }", "${{ secrets.KEY }}", '${tasks["a"].output}']
)
def test_what_is_nearly_a_reference_stays_and_is_a_warning(slip):
    flow = compiled([noop("a"), noop("b", input=f"<{slip}> ${{tasks}} ${{task[0]}} $${{task.a}}")])
    (warning,) = flow.warnings
    assert warning.startswith(f"tasks[1].input: {slip!r} stays as it is")
    assert flow.tasks[1].depends_on == []


def test_users_own_data_is_left_alone():
    data = {"retries": "4", "depend_on": None, "method": "get", "text": "a\r\n\0"}
    flow = compiled([task("http", url="http://h", body=data) | {"input": data}])
    assert flow.tasks[0].input == flow.tasks[0].config["body"] == data
    assert flow.warnings == []


def test_the_source_is_not_changed():
    inner = {"executor": "delay", "config": {"seconds": "1"}}
    source = [task("spawn", executor="trigger", config={"queue": 1, "flow": [{"id": 1, **inner}]})]
    before = copy.deepcopy(source)
    compiled(source)
    assert source == before


@pytest.mark.parametrize(
    ("first", "executor"),
    [({"id": "a", "executor": "noop"}, "noop"), ({"id": "a", "name": "A", "command": "true"}, "hpc")],
)
def test_the_format_is_told_from_the_tasks(first, executor):
    assert compiled([first]).tasks[0].executor == compiled({"tasks": [first]}).tasks[0].executor == executor


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ("", "the document is empty"),
        ("hello", "found the text 'hello'"),
        ({}, "tasks: this is required"),
        ([], "tasks: a flow needs at least one task"),
        ({"task": []}, "task: unknown key 'task'; did you mean 'tasks'?"),
        ({"tasks": {"a": {}}}, "tasks: must be a list, not an object"),
        (noop("a"), "looks like one task"),
        ({"name": "t", "version": "1", "executor": "noop"}, "for `skirret tool add`"),
        (["a"], "tasks[0]: a task must be an object, not text"),
        ([{"executor": "noop"}], "tasks[0].id: this is required"),
        ([noop(" ")], "tasks[0].id: must not be empty"),
        ([noop("a\nb")], "control character"),
        ([noop("a" * 513)], "at most 512 characters"),
        (
            [noop("a", depend_on=[])],
            "tasks[0].depend_on: unknown key 'depend_on'; did you mean 'depends_on'?",
        ),
        ([noop("a", deps=[])], "did you mean 'depends_on'?"),
        ([noop("a", nmae="x")], "did you mean 'name'?"),
        ([{"id": "a", "executor": "shell", "command": "x"}], "did you mean 'config.command'?"),
        ([noop("a", retries=-1)], "tasks[0].retries: must be greater than or equal to 0"),
        ([noop("a", retries=True)], "tasks[0].retries: must be a number"),
        ([noop("a", timeout_secs=10**30)], "tasks[0].timeout_secs: must be less than"),
        ([noop("a", backoff={"fixd": {"delay_ms": 1}})], "did you mean 'fixed'?"),
        ([noop("a", config=[])], "tasks[0].config: must be an object"),
        ([noop("a", depends_on=[{}])], "tasks[0].depends_on[0]: must be text"),
        ([noop("a", spawn_output=["x"])], "only a spawn task"),
        ([noop("a", input=[float("nan")])], "[0].input[0]: JSON has no NaN"),
        ([noop("a", input={1: 2})], "a key must be text"),
        ([noop("a", input={"\ud800": 1})], "surrogate"),
        ([shell("a", "x\0")], "tasks[0].config.command: must not hold a NUL"),
        ([shell("a", " ")], "must not be empty"),
        ([task("shell")], "tasks[0].config.command: this is required"),
        ([task("shell", comand="x")], "did you mean 'command'?"),
        ([task("shell", command="x", depends_on=["a"])], "config.depends_on: this belongs to the task"),
        ([task("shell", command="x", timeout_secs=1)], "config.timeout_secs: this belongs to the task"),
        ([task("spawn", command="x", spawn_output=["a"])], "config.spawn_output: this belongs to the task"),
        ([task("shell", command="x", working_dir="/")], "start the command with `cd`"),
        ([task("spawn", command="x", env={})], "config.env: a spawn has no such setting"),
        ([task("spawn", executor="http", url="http://h")], "did you mean 'config.url'?"),
        ([noop("a", backoff="fixed")], 'backoff: must be an object such as {"fixed"'),
        ([task("delay", seconds="soon")], "tasks[0].config.seconds: must be a number"),
        ([task("shel")], "tasks[0].executor: there is no executor 'shel'; did you mean 'shell'?"),
        ([task("spawn")], "tasks[0].config.command: this is required"),
        ([task("spawn", executor="spawn")], "cannot wrap another spawn"),
        ([task("spawn", executor="htp")], "tasks[0].config.executor: there is no executor 'htp'"),
        ([task("spawn", executor="http", config={})], "tasks[0].config.config.url: this is required"),
        ([shell("a", "echo ${tasks.b.stdout}")], "is not a reference"),
        ([shell("a", "echo ${tasks.b.output")], "no closing brace"),
        ([shell("a", "echo ${tasks.a.output}")], "its own output"),
        (
            [noop("build"), noop("b", input=["${tasks.biuld.output}"])],
            "input[0]: there is no task 'biuld'; did",
        ),
        ([task("spawn", command="echo '${tasks.new.output}'")], "start it with $$"),
        ([task("spawn", command="x"), noop("b", "t/*")], "it sees only the spawn_output"),
        ([task("spawn", command="x") | {"spawn_output": ["done"]}, noop("b", "t/x")], "add 'x' to the"),
        ([task("spawn", command="x") | {"spawn_output": ["done"]}, noop("b", "t/doen")], "mean 't/done'?"),
        ([task("approval", message="${secrets.KEY}")], "stored"),
        ({"tasks": [noop("a")], "webhooks": {"on_complete": "h/x"}}, "webhooks.on_complete: must be an http"),
    ],
)
def test_a_mistake_is_reported_once(source, problem):
    (found,) = problems(source)
    assert problem in found


def test_all_problems_come_at_once():
    source = {
        "failfast": True,
        "tasks": [
            noop("a", "b", retries="many"),
            noop("b", "a"),
            task("delay"),
            noop("c", "d"),
            noop("c2", "t"),
        ],
    }
    places = [problem.place for problem in refused(source).details]
    assert places == [
        "failfast",
        "tasks[0].retries",
        "tasks[2].config.seconds",
        "tasks[3].depends_on",
        "tasks[0].depends_on",
    ]


def test_a_flood_of_problems_is_cut_short():
    error = refused([noop(f"t{n}", retries=-1) for n in range(5000)])
    assert len(error.details) == 100
    assert "at least 99 more" in error.message


def test_a_long_list_of_mistakes_takes_little_memory():
    source = [noop("a", *[None] * 50_000)]
    tracemalloc.start()
    try:
        assert len(problems(source)) == 100
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def test_an_unknown_key_is_one_warning_however_often_it_stands():
    flow = compiled([noop(f"t{n}", description="x") for n in range(3)])
    assert flow.warnings == [
        "tasks[0].description: unknown key 'description' is ignored (and 2 more like it)"
    ]


def test_error_codes():
    assert refused([task("nothing")]).code == "no_executor"
    assert refused([noop("a", "b")]).code == refused([noop("a"), noop("a")]).code == "invalid_graph"
    assert refused([task("delay")]).code == refused('{"').code == "invalid_flow"


def test_a_field_with_a_reference_is_checked_later_and_the_others_now():
    config = {"url": "${tasks.a.output}", "timeout_secs": "${tasks.a.output}", "headers": "${tasks.a.output}"}
    assert compiled([noop("a"), task("http", **config)]).tasks[1].config == config
    (problem,) = problems([noop("a"), task("http", **config, method="FETCH")])
    assert problem.startswith("tasks[1].config.method")
    assert (
        "must be an object"
        in problems([noop("a"), task("http", url="http://h", headers="x${tasks.a.output}")])[0]
    )


def test_secrets_are_checked_against_the_queue_if_it_is_known():
    source = [shell("a", "echo ${secrets.TOKN} $${secrets.OTHER}")]
    queue = QueueConfig(secrets={"TOKEN": {"env": "T"}})
    assert "declares no secret 'TOKN'; did you mean 'TOKEN'?" in problems(source, queue=queue)[0]
    assert compiled(source, queue=queue, ad_hoc=True).secrets == ["TOKN"]
    assert "cannot check here" in compiled(source).warnings[0]


def test_with_no_server_an_unknown_executor_may_be_an_integration():
    offline = FixedCatalog(complete=False)
    assert "integration" in compiled([task("jira", operation="x")], catalog=offline).warnings[0]
    assert refused([task("shel")], catalog=offline).code == "no_executor"


@pytest.mark.parametrize(
    ("seconds", "own", "warns"),
    [(301, None, True), (300, None, False), (301, 0, False), (9, 8, True), ("${secrets.N}", 8, False)],
)
def test_a_delay_past_its_timeout_is_a_warning(seconds, own, warns):
    flow = compiled(
        [task("delay", seconds=seconds) | {"timeout_secs": own}], queue=QueueConfig(), ad_hoc=True
    )
    assert ["past the timeout" in each for each in flow.warnings] == [True] * warns


def test_plans():
    def plan(written):
        return compiled([noop("a"), written]).tasks[1].plan

    assert plan(noop("b", input={"x": 1})).instant
    for fields in ({"condition": "true"}, {"input": "${tasks.a.output}"}, {"input": "${secrets.KEY}"}):
        assert not plan(noop("b", **fields)).instant
    assert plan(task("approval")).waits
    assert plan(task("spawn", executor="callback")).waits
    assert plan(task("spawn", command="true")).route == "shell"
    assert plan(task("spawn", executor="http", config={"url": "http://h"})).route == "http"
    trigger = plan(task("trigger", queue="q", flow=[noop("x")]))
    assert (trigger.waits, trigger.own_retries, trigger.resumable) == (True, True, True)


def test_heavy_libraries_load_only_when_needed():
    program = (
        'import sys; from tests.support.compiling import *; compiled(\'[{"id": 1, "executor": "noop"}]\');'
        "print(sorted({'lark', 'yaml', 'requests', 'jsonschema', 'redis'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "[]\n"

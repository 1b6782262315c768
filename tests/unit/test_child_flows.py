"""A trigger's flow, at its parent's submission and at its own."""

from orchestrator.model.flow import Origin
from orchestrator.model.queue import QueueConfig
from tests.support.compiling import compiled, noop, problems, refused, shell


def trigger(flow, *depends_on):
    return noop("t", *depends_on, executor="trigger", config={"queue": "q", "flow": flow})


def test_an_inline_flow_is_checked_with_its_parent():
    assert problems([trigger({"tasks": [noop("a", "b"), shell("c", "echo `echo ${secrets.X}`")]})]) == [
        "tasks[0].config.flow.tasks[1].config.command: a reference cannot be used safely inside backticks; "
        "use $(...) instead",
        "tasks[0].config.flow.tasks[0].depends_on: there is no task 'b'",
    ]


def test_only_the_parents_tasks_are_read_and_secrets_are_left_for_the_child():
    child = [
        noop("both"),
        shell(
            "x",
            "echo ${tasks.both.output} ${tasks.a.output} ${secrets.KEY}",
            "both",
            condition="tasks.b.output",
        ),
    ]
    flow = compiled([noop("both"), noop("a"), noop("b"), trigger(child, "a", "b")], queue=QueueConfig())
    assert flow.tasks[-1].reads == {"a": "a", "b": "b"}
    assert flow.tasks[-1].config["flow"] == child
    assert flow.secrets == flow.warnings == []


def test_a_task_that_neither_has_is_refused():
    (problem,) = problems([trigger([noop("x", input="${tasks.nobody.output}")])])
    assert problem == "tasks[0].config.flow.tasks[0].input: there is no task 'nobody'"


def test_a_grandchild_can_name_a_task_of_the_first_flow():
    inner = trigger([noop("x", input="${tasks.a.output}")])
    assert compiled([noop("a"), trigger([inner], "a")]).tasks[1].reads == {"a": "a"}


def test_a_child_whose_structure_holds_a_reference_is_checked_later():
    child = [noop("own"), noop("x-${tasks.a.output}", input=["${tasks.b.output}", "${tasks.own.output}"])]
    flow = compiled([noop("a"), noop("b"), noop("own"), trigger(child, "a", "b")])
    assert flow.tasks[-1].reads == {"a": "a", "b": "b"}


def test_a_flow_given_as_text_must_be_one_reference():
    assert compiled([noop("a"), trigger("${tasks.a.output}", "a")]).tasks[1].reads == {"a": "a"}
    assert "one reference" in problems([noop("a"), trigger("[${tasks.a.output}]", "a")])[0]
    assert "stored" in problems([trigger("${secrets.FLOW}")])[0]
    assert "expected a list of tasks" in problems([trigger("flow.json")])[0]


def test_numbers_used_as_ids_keep_their_text_in_the_stored_child():
    text = "- {id: t, executor: trigger, config: {queue: q, flow: [{id: 1.10, executor: noop, input: {id: 1.10}}]}}"
    assert compiled(text).tasks[0].config["flow"] == [
        {"id": "1.10", "executor": "noop", "input": {"id": 1.1}}
    ]


def test_a_child_keeps_the_inherited_outputs_that_it_uses():
    child = [noop("own"), noop("x", "own", input="${tasks.a.output} ${tasks.own.output}")]
    flow = compiled(child, inherited={"a": 1, "own": 2, "unused": 3})
    assert flow.definitions[flow.tasks[1].plan.definitions["inherited"]] == {"a": 1}
    assert flow.tasks[1].reads == {"own": "own"}


def test_triggers_nest_eight_deep():
    flow = [noop("a")]
    for _ in range(8):
        flow = [trigger(flow)]
    assert compiled(flow)
    assert "max_trigger_depth" in refused([trigger(flow)]).message
    assert "max_trigger_depth" in refused([noop("a")], origin=Origin(depth=9)).message

import json

import pytest

from orchestrator.errors import InvalidInput
from orchestrator.formats.compile import compile_generated
from orchestrator.model.outcomes import NewTasks
from tests.support.compiling import compiled, context, dependencies, noop, shell


class RunningFlow:
    def __init__(self, *written):
        self.tasks = {task.id: task for task in compiled(list(written)).tasks}

    def generate(self, generator, document, prefixed=True, **limits):
        text = document if isinstance(document, str) else json.dumps(document)
        new = NewTasks(text.encode(), "the output", prefixed)
        flow = compile_generated(new, self.tasks[generator], self, context(limits=limits))
        self.tasks.update({task.id: task for task in flow.tasks})
        return flow

    def failure(self, *arguments, **options):
        with pytest.raises(InvalidInput) as caught:
            self.generate(*arguments, **options)
        return caught.value.message

    @property
    def _graph(self):
        promised = {each: [task.id] for task in self.tasks.values() for each in task.promised_ids()}
        return promised | {task.id: task.depends_on for task in self.tasks.values()}

    @property
    def task_count(self):
        return len(self.tasks)

    @property
    def dependency_count(self):
        return sum(len(task.depends_on) for task in self.tasks.values())

    def existing(self, ids):
        return set(ids) & set(self._graph)

    def all_ids(self):
        return list(self._graph)

    def dependencies(self, ids):
        return {each: self._graph[each] for each in ids}


def spawn(task_id, *depends_on, outputs=()):
    return shell(task_id, "true", *depends_on, executor="spawn", spawn_output=list(outputs))


def test_ids_are_prefixed_and_roots_depend_on_the_generator():
    flow = RunningFlow(noop("setup"), spawn("gen")).generate(
        "gen", [noop("a"), noop("b", "a"), noop("c", "setup")]
    )
    assert dependencies(flow) == {"gen/a": ["gen"], "gen/b": ["gen/a"], "gen/c": ["setup", "gen"]}
    assert {(task.generated_by, task.depth) for task in flow.tasks} == {("gen", 1)}


def test_a_short_id_wins_over_an_existing_task():
    running = RunningFlow(noop("a"), noop("w0"), noop("other1"), spawn("gen", "a"))
    new = [noop("a"), noop("w1"), noop("b", "a", "w*", "other*", "gen/w1", input="${tasks.a.output}")]
    last = running.generate("gen", new).tasks[-1]
    assert (last.depends_on, last.reads) == (["gen/a", "gen/w1", "other1"], {"a": "gen/a"})


def test_a_reference_to_an_existing_task_adds_a_dependency_unless_it_is_upstream():
    running = RunningFlow(noop("first"), noop("second", "first"), spawn("gen", "second"), noop("aside"))
    flow = running.generate(
        "gen", [noop("a", input="${tasks.first.output}"), noop("b", input="${tasks.aside.output}")]
    )
    assert dependencies(flow) == {"gen/a": ["gen"], "gen/b": ["gen", "aside"]}
    assert len(flow.warnings) == 1


def test_a_nested_generators_tasks_can_name_its_siblings():
    running = RunningFlow(spawn("gen", outputs=["inner/done"]))
    running.generate("gen", [noop("sibling"), spawn("inner", outputs=["done"])])
    flow = running.generate("gen/inner", [noop("done", "sibling")])
    assert dependencies(flow) == {"gen/inner/done": ["gen/sibling", "gen/inner"]}


def test_nothing_may_be_generated_unless_outputs_were_declared():
    assert RunningFlow(spawn("gen")).generate("gen", []).tasks == []
    assert "declares 'done', but no task has that id" in RunningFlow(spawn("gen", outputs=["done"])).failure(
        "gen", []
    )


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ("", "the document is empty"),
        ("Scanning...\n", "found the text 'Scanning...'"),
        ('[{"id": "a",', "line 1, column 13"),
        ([noop("a", "b"), noop("b", "a")], "gen/a -> gen/b -> gen/a"),
        (
            [noop("a", "setpu"), {"id": "b", "executor": "delay"}],
            "config.seconds: this is required; tasks[0].depends_on",
        ),
        ([noop("taken")], "the flow already has a task 'gen/taken'"),
    ],
)
def test_bad_output_is_refused_with_the_cause(document, cause):
    message = RunningFlow(noop("setup"), noop("gen/taken"), spawn("gen")).failure("gen", document)
    assert message.startswith("No tasks could be generated from the output: ")
    assert cause in message


@pytest.mark.parametrize("done", [noop("done", "last"), noop("done", input="${tasks.last.output}")])
def test_a_cycle_through_a_declared_output(done):
    running = RunningFlow(spawn("gen", outputs=["done"]), noop("after", "gen/done"), noop("last", "after"))
    assert "gen/done -> last -> after -> gen/done" in running.failure("gen", [done])
    assert running.generate("gen", [noop("done"), noop("later", "last")])


def test_a_cycle_through_two_generators():
    running = RunningFlow(spawn("a", outputs=["out"]), spawn("b", outputs=["out"]))
    running.generate("a", [noop("out", "b/out")])
    assert "b/out -> a/out -> b/out" in running.failure("b", [noop("out", "a/out")])


def test_spawns_nest_eight_deep():
    running, generator = RunningFlow(spawn("s")), "s"
    for _ in range(8):
        generator = running.generate(generator, [spawn("s")]).tasks[0].id
    assert "max_spawn_depth" in running.failure(generator, [noop("a")])
    assert running.generate(generator, []).tasks == []


def test_the_limits_count_the_whole_flow():
    running = RunningFlow(noop("a"), spawn("gen", "a"))
    assert "max_tasks" in running.failure("gen", [noop("x"), noop("y")], max_tasks=3)
    assert "max_dependencies" in running.failure("gen", [noop("x"), noop("y")], max_dependencies=2)
    assert running.generate("gen", [noop("x"), noop("y")], max_tasks=4, max_dependencies=3)


def test_a_cluster_tasks_list_keeps_its_ids_at_any_depth():
    def job(task_id, *deps):
        return {"id": task_id, "name": task_id, "command": "true", "deps": list(deps)}

    running = RunningFlow(job("sim.0"), job("plan"))
    flow = running.generate("plan", [job("sim.1", "plan"), job("sum", "sim.*")], prefixed=False)
    assert dependencies(flow) == {"sim.1": ["plan"], "sum": ["sim.0", "sim.1"]}
    assert running.generate("sum", [job("deeper")], prefixed=False, max_spawn_depth=1)
    assert "already has a task 'sum'" in running.failure("plan", [job("sum")], prefixed=False)

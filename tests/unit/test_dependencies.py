import fnmatch
import random

import pytest

from orchestrator.formats import graph
from orchestrator.formats.wildcards import IdIndex
from tests.support.compiling import compiled, dependencies, noop, problems, refused

SPAWN = {"id": "gen", "executor": "spawn", "config": {"command": "true"}}


def reading(task_id, source, *depends_on):
    return noop(task_id, *depends_on, input=f"${{tasks.{source}.output}}")


@pytest.mark.parametrize(
    ("patterns", "matches"),
    [
        (["build.*"], ["build.y", "build.x"]),
        (["build.?", "build.x", "*.x"], ["build.y", "build.x", "test.x"]),
        (["build.[!x]"], ["build.y"]),
        (["data[1]"], ["data[1]"]),
        (["*"], ["build.y", "build.x", "test.x", "data1", "data[1]"]),
    ],
)
def test_a_pattern_matches_other_tasks_and_an_exact_id_wins(patterns, matches):
    others = map(noop, ["build.y", "build.x", "test.x", "data1", "data[1]"])
    assert dependencies(compiled([noop("build.all", *patterns), *others]))["build.all"] == matches


def test_a_pattern_must_match():
    assert problems([noop("a", "a*")]) == ["tasks[0].depends_on: the pattern 'a*' matches no other task"]


def test_the_index_agrees_with_trying_every_id():
    generator = random.Random(4)
    ids = list({"".join(generator.choices("ab.]", k=generator.randint(1, 4))): None for _ in range(200)})
    index = IdIndex(ids, 10**9)
    for _ in range(1500):
        pattern = "".join(generator.choices("ab.**?[]!", k=generator.randint(1, 5)))
        assert index.matching(pattern) == [each for each in ids if fnmatch.fnmatchcase(each, pattern)], (
            pattern
        )


def test_a_missing_dependency_names_the_nearest_id():
    tasks = [noop(f"sample-{n}-done") for n in range(5000)]
    assert "did you mean 'sample-4321-done'?" in problems([*tasks, noop("x", "sample-4321-dnoe")])[0]


def test_each_cycle_is_given_with_its_path():
    assert problems([noop("a", "b"), noop("b", "c"), noop("c", "a"), noop("d", "d")]) == [
        "tasks[0].depends_on: the dependencies form a cycle: a -> b -> c -> a",
        "tasks[3].depends_on: a task depends on itself, a cycle: d -> d",
    ]


def test_a_long_chain_and_a_long_cycle():
    chain = [noop(f"t{n}", f"t{n + 1}") for n in range(5000)]
    assert len(compiled([*chain, noop("t5000")]).tasks) == 5001
    assert "more ... -> t4994" in problems([*chain, noop("t5000", "t0")])[0]


def test_a_declared_output_can_be_depended_on():
    flow = compiled([SPAWN | {"spawn_output": "done"}, noop("a", "gen/done"), noop("b", "gen/*")])
    assert dependencies(flow) == {"gen": [], "a": ["gen/done"], "b": ["gen/done"]}
    assert "add 'done' to the spawn_output of 'gen'" in problems([SPAWN, noop("a", "gen/done")])[0]
    assert "already used" in problems([SPAWN | {"spawn_output": ["done"]}, noop("gen/done")])[0]
    looped = SPAWN | {"spawn_output": ["done"], "depends_on": ["a"]}
    assert "gen -> a -> gen/done -> gen" in problems([looped, noop("a", "gen/done")])[0]


def test_a_reference_adds_a_dependency_only_if_its_task_is_not_upstream():
    flow = compiled([noop("a"), noop("b", "a"), reading("c", "a", "b"), reading("d", "a")])
    assert dependencies(flow) == {"a": [], "b": ["a"], "c": ["b"], "d": ["a"]}
    assert flow.tasks[2].reads == {"a": "a"}
    assert flow.warnings == [
        "tasks[3].input: 'a' is not upstream of this task, so it was added as a dependency"
    ]


def test_a_reference_can_close_a_cycle():
    assert "a -> b -> a" in problems([reading("a", "b"), noop("b", "a")])[0]


def test_reachability_agrees_with_a_plain_search(monkeypatch):
    monkeypatch.setattr(graph, "_TARGETS_PER_PASS", 7)
    generator = random.Random(9)
    for _ in range(30):
        edges, upstream = {}, {}
        for node in map(str, range(40)):
            edges[node] = generator.sample(list(edges), min(len(edges), generator.randint(0, 2)))
            upstream[node] = set(edges[node]).union(*(upstream[each] for each in edges[node]))
        shuffled = dict(generator.sample(list(edges.items()), len(edges)))
        pairs = [(node, target) for node in edges for target in edges if node != target]
        expected = {(node, target) for node, target in pairs if target not in upstream[node]}
        assert graph.not_upstream(shuffled, graph.upstream_first(shuffled, []), pairs) == expected


@pytest.mark.parametrize("written", [lambda tasks: tasks, str], ids=["objects", "yaml"])
def test_the_limit_on_tasks(written):
    tasks = [noop(f"t{n}") for n in range(4)]
    assert compiled(written(tasks), limits={"max_tasks": 4})
    error = refused(written(tasks), limits={"max_tasks": 3})
    assert (error.code, "max_tasks" in error.message) == ("task_limit_exceeded", True)


def test_the_limit_on_dependencies_counts_what_patterns_match():
    tasks = [noop(f"a{n}") for n in range(10)] + [noop(f"b{n}", "a*") for n in range(10)]
    assert compiled(tasks, limits={"max_dependencies": 100})
    error = refused(tasks, limits={"max_dependencies": 99})
    assert (error.code, "max_dependencies" in error.message) == ("task_limit_exceeded", True)


@pytest.mark.parametrize(
    "task", [{"executor": "nop", "depends_on": ["x"] * 4}, {"command": 1, "deps": [1] * 4}]
)
def test_too_many_written_dependencies_are_refused_before_any_task_is_checked(task):
    (problem,) = refused([task], limits={"max_dependencies": 3}).details
    assert "max_dependencies" in problem.message

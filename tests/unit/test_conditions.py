import contextlib
import random

import pytest

from orchestrator.errors import InvalidInput
from orchestrator.expressions.conditions import evaluate_condition
from orchestrator.expressions.scope import Scope
from orchestrator.model.queue import QueueConfig
from tests.support.compiling import compiled, noop, problems

SCOPE = Scope(
    {
        "a": {"exit_code": 0, "stdout": " 12\n", "ok": True, "items": [1, "x"], "json": '{"n": [2]}'},
        "my-task": {"n": 1.5},
        "build.x": {"n": 2},
        "1": {"n": 3},
        "big": {"stdout": "x", "stdout_truncated": True},
    },
    {"KEY": "hunter2"}.get,
)


@pytest.mark.parametrize(
    "text",
    [
        "true",
        "tasks.a.output.exit_code == 0 && tasks.a.output.ok",
        'tasks["my-task"].output.n > 1 && tasks.build.x.output.n == 2.0 && tasks.1.output.n != 2',
        'tasks.a.output.stdout.contains("12") && tasks.a.output.stdout.len() == 4',
        "tasks.a.output.stdout.trim().starts_with('1') && tasks.a.output.stdout.ends_with(\"\\n\")",
        "tasks.a.output.stdout.to_int() + 1 == 13",
        'tasks.a.output.items[0] == 1 && tasks.a.output.items[3 - 2] == "x" && tasks.a.output.items.len() == 2',
        'tasks.a.output.items.contains("x") && !tasks.a.output.items.contains(true) && tasks.a.output.contains("ok")',
        "tasks.a.output.json.n[0] == 2",
        "tasks.a.output.absent.deeper == () && !tasks.a.output.absent && !(tasks.a.output.absent || false)",
        "!(tasks.a.output.absent > 0) && !(() && true)",
        'secrets.KEY != "" && secrets["NONE"] == ""',
        "1 + 2 * 3 == 7 && (1 + 2) * 3 == 9 && 10 - 2 - 3 == 5 && -7 / 2 == -3 && -7 % 2 == -1 && 7.0 / 2 == 3.5",
        '"a" + "b" == "ab" && "a" < "b" && "1" != 1 && true != 1 && "\\u00e9" == "é"',
        'tasks.a.output.exit_code in [0, 1,] && "2" in tasks.a.output.stdout && true !in tasks.a.output.items',
        '"ok" in tasks.a.output && [1, "x"] == tasks.a.output.items && [].is_empty() && 1 < 2 in [true]',
        "tasks.a.output.stdout.len == 4 && !tasks.a.output.items.is_empty && tasks.a.output.len == ()",
        "tasks . a.output .stdout. trim () .len () == 2 && tasks.a.output.in == ()",
        "true || 1 / 0 == 1",
        "!(false && tasks.big.output.stdout.len() > 0)",
        "true || false && false",
        " &&\n".join(["true"] * 1200),
    ],
)
def test_a_condition_holds(text):
    assert evaluate_condition(text, SCOPE) is True
    assert evaluate_condition(f"!({text})", SCOPE) is False


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tasks.a.output.exit_code", "must yield true or false, but yields a number"),
        ("tasks.a.output.absent", "yields null"),
        ("1 && true", "&& needs true, false or null"),
        ("secrets.KEY > 1", "cannot be applied to text and a number"),
        ("secrets.KEY.to_int() > 1", "not such a number"),
        ("tasks.a.output.absent.len() == 0", "cannot be applied to null"),
        ("1 / 0 == 1", "division by zero"),
        ("9223372036854775807 + 1 > 0", "too large"),
        ("1e999 > 0", "too large"),
        ('tasks.big.output.stdout.contains("y")', "truncated"),
        ("1 = 1", "unexpected '= 1' at column 3"),
        ("true and true", "write &&"),
        ("1 in secrets.KEY", "in cannot be applied to a number and text"),
        ("1 ==", "ends too early"),
        ("", "ends too early"),
        ("${tasks.a.output.ok}", "names values directly"),
        ("tasks.my-task.output.n == 1", 'tasks["my-id"]'),
        ('"a".startswith("a")', "did you mean 'starts_with'"),
        ('"\\ud800" == ""', "not an escape"),
        ('__import__("os").system("true")', "unexpected"),
    ],
)
def test_a_condition_fails_with_the_cause_and_no_value(text, cause):
    with pytest.raises(InvalidInput) as caught:
        evaluate_condition(text, SCOPE)
    assert cause in caught.value.message
    assert "hunter2" not in caught.value.message


def test_one_that_does_not_parse_is_a_warning():
    (warning,) = compiled([noop("a", condition="1 ==")]).warnings
    assert warning.startswith("tasks[0].condition: the condition does not parse")


def test_the_tasks_it_names_must_exist_and_are_waited_for():
    assert (
        "no task 'chek'; did you mean 'check'"
        in problems([noop("check"), noop("b", condition="tasks.chek.output")])[0]
    )
    flow = compiled([noop("a.b"), noop("c", condition="tasks.a.b.output == ()")])
    assert (flow.tasks[1].depends_on, flow.tasks[1].reads) == (["a.b"], {"a.b": "a.b"})
    assert "added as a dependency" in flow.warnings[0]


def test_it_may_ask_for_an_undeclared_secret():
    assert compiled([noop("a", condition='secrets.KEY != ""')], queue=QueueConfig()).secrets == ["KEY"]


@pytest.mark.parametrize(("opening", "closing"), [("(", ")"), ("!", ""), ("(false || true && true == ", ")")])
def test_the_limit_on_depth(opening, closing):
    deepest = opening * 64 + "true" + closing * 64
    assert compiled([noop("a", condition=deepest)]).warnings == []
    assert evaluate_condition(deepest, SCOPE)
    assert "more than 64 levels deep" in problems([noop("a", condition=f"({deepest})")])[0]


def test_the_limit_on_length():
    assert compiled([noop("a", condition="true".ljust(10_000))]).warnings == []
    assert "10,000 characters" in problems([noop("a", condition="true".ljust(10_001))])[0]
    assert "levels deep" in problems([noop("a", condition="(" * 4990 + "true" + ")" * 4990)])[0]


def arithmetic(generator, depth):
    if not depth:
        return str(generator.randint(0, 9))
    text = f"{arithmetic(generator, depth - 1)} {generator.choice('+-*')} {arithmetic(generator, depth - 1)}"
    return generator.choice([text, f"({text})", f"-({text})"])


def test_random_arithmetic_agrees_with_python():
    generator = random.Random(3)
    for _ in range(200):
        text = arithmetic(generator, 3)
        assert evaluate_condition(f"{text} == {eval(text)}", SCOPE), text


def test_mangled_text_gives_a_boolean_or_a_refusal():
    pieces = [
        "tasks.a.output", ".items", ".stdout", ".json", "secrets", ".KEY", "tasks", "(", ")", "()", "[", "]", "!", "-",
        "+", "*", "/", "%", "==", "<", "&&", "||", "1", "0", "1e308", "9" * 50, '"x"', '"', "\\", "true", ".len()",
        ".contains(", ".to_int()", ".", "\0", "é", "²",
    ]  # fmt: skip
    generator, evaluated = random.Random(5), 0
    for _ in range(8000):
        text = "".join(generator.choices(pieces, k=generator.randint(1, 5))) + generator.choice(["", " == 1"])
        with contextlib.suppress(InvalidInput):
            assert isinstance(evaluate_condition(text, SCOPE), bool)
            evaluated += 1
    assert evaluated > 100

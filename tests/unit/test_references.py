import contextlib
import json
import random

import pytest

from orchestrator.errors import InvalidInput
from orchestrator.expressions.references import escaped
from orchestrator.expressions.resolve import resolve_config, resolve_data
from orchestrator.expressions.scope import Scope
from tests.support.compiling import scope

SCOPE = scope(
    {"TOKEN": "hunter2", "PAIR": '{"user": "u1"}'},
    a={"n": 3, "ok": True, "none": None, "items": [{"id": 7}, "é"], "a.b": 1, "stdout": '{"count": [4]}\n'},
    echo="${secrets.TOKEN}",
    big={"stdout": "start", "stdout_truncated": True, "stderr": "whole"},
)


def failure(resolve, *arguments):
    with pytest.raises(InvalidInput) as caught:
        resolve(*arguments)
    return caught.value.message


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("${tasks.a.output.n}", 3),
        ("${tasks.a.output.none}", None),
        ("${tasks.a.output.items}", [{"id": 7}, "é"]),
        ("${tasks.a.output.items.0.id}", 7),
        ("${tasks.a.output.items[0].id}", 7),
        ("${tasks.a.output.items[-1]}", "é"),
        ('${tasks.a.output["a.b"]}', 1),
        ("${tasks.a.output.stdout}", '{"count": [4]}\n'),
        ("${tasks.a.output.stdout.count[0]}", 4),
        ("${tasks.a.output.n} ${tasks.a.output.ok} ${tasks.a.output.none}", "3 true null"),
        ("=${tasks.a.output.items}", '=[{"id":7},"é"]'),
        ("${secrets.TOKEN}/${secrets.PAIR.user}", "hunter2/u1"),
        ("${tasks.echo.output}", "${secrets.TOKEN}"),
        ("${HOME} $$ $${HOME} ${params.x} ${tasks}", "${HOME} $$ $${HOME} ${params.x} ${tasks}"),
        (
            "$${tasks.a.output} $${secrets.TOKEN} ${secrets.TOKEN}",
            "${tasks.a.output} ${secrets.TOKEN} hunter2",
        ),
        ("${tasks.big.output.stderr}", "whole"),
    ],
)
def test_a_reference_resolves(text, value):
    assert resolve_data({"${secrets.TOKEN}": [text]}, SCOPE) == {"${secrets.TOKEN}": [value]}


@pytest.mark.parametrize("task_id", ["build.x", "my-task", "gen/done", "a.output", "1.10", "two words"])
def test_ids_may_hold_punctuation(task_id):
    outputs = Scope({"a": {"output": {"n": 0}}, task_id: {"n": 1}}, {}.get)
    assert resolve_data(f"${{tasks.{task_id}.output.n}}", outputs) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("${tasks.a.output.m}", "has no field 'm' (it has n, ok"),
        ("${tasks.a.output.items[2]}", "it is a list of 2"),
        ("${tasks.a.output.n.x}", "tasks.a.output.n is a number"),
        ("${tasks.echo.output.x}", "holds no JSON"),
        ("${tasks.big.output.stdout}", "truncated"),
        ("${tasks.big.output.stdout.x}", "truncated"),
        ("${tasks.b.output}", "no output of a task 'b'"),
        ("${secrets.OTHER}", "has no value"),
    ],
)
def test_a_reference_that_fails_names_itself(text, cause):
    message = failure(resolve_data, f"x {text}", SCOPE)
    assert text in message
    assert cause in message


@pytest.mark.parametrize(
    "text", ['{"x": NaN}', '{"x": 1e999}', '{"x": "\\ud800"}', "[" * 100_000, "9" * 5000]
)
def test_text_that_is_not_quite_json_is_not_entered(text):
    assert "holds no JSON" in failure(resolve_data, "${tasks.a.output.x}", scope(a=text))


def test_a_field_is_type_checked_once_resolved():
    config = {"seconds": "${tasks.a.output}"}
    assert resolve_config("delay", config, scope(a="2.5\n")).seconds == 2.5
    assert resolve_config("delay", {"seconds": "${tasks.a.output}.5"}, scope(a="2\n")).seconds == 2.5
    assert failure(resolve_config, "delay", config, scope(a="soon")) == "config.seconds: must be a number"
    assert failure(resolve_config, "delay", config, scope(a=True)) == "config.seconds: must be a number"
    assert "greater than or equal to 0" in failure(resolve_config, "delay", config, scope(a=-1))


def url(text, value):
    return resolve_config("http", {"url": text.replace("%", "${tasks.a.output}")}, scope(a=value)).url


@pytest.mark.parametrize(
    ("text", "value", "expected"),
    [
        ("http://h/%?q=%", "a/b?c&d #é\n", "http://h/a%2Fb%3Fc%26d%20%23%C3%A9?q=a%2Fb%3Fc%26d%20%23%C3%A9"),
        ("%", "http://h/a?b=c\n", "http://h/a?b=c"),
        ("%/next", "http://h:81/base\r\n", "http://h:81/base/next"),
        ("http://%/x", "h:81\n", "http://h:81/x"),
        ("http://h:%/x", 81, "http://h:81/x"),
        ("http://%.example.com/", "eu", "http://eu.example.com/"),
        ("http://user:%@h/", "p/@ss", "http://user:p%2F%40ss@h/"),
        ("http://h/?q=%", "..", "http://h/?q=.."),
    ],
)
def test_a_value_in_a_url(text, value, expected):
    assert url(text, value) == expected


@pytest.mark.parametrize(
    ("text", "value"),
    [("http://%.example.com/", "other.test/"), ("http://h%", "@other.test"), ("http://h/a/%/b", "..")],
)
def test_a_value_cannot_leave_its_part_of_a_url(text, value):
    assert "${tasks.a.output}" in failure(url, text, value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("https://me:${secrets.V}@host/a?k=${secrets.V}", "https://me:a%2Fb%26c@host/a?k=a%2Fb%26c"),
        ("${secrets.BASE}/${secrets.V}", "https://host/a%2Fb%26c"),
        ("s3://bucket/${secrets.V}", "s3://bucket/a/b&c"),
    ],
)
def test_a_downloads_location_is_a_url_unless_it_is_on_s3(text, expected):
    values = Scope({}, {"V": "a/b&c", "BASE": "https://host"}.get)
    config = {"tool": "storage:get", "parameters": {"location": text, "files": ["${secrets.V}"]}}
    assert resolve_config("tool", config, values).parameters == {"location": expected, "files": ["a/b&c"]}


def test_a_header_value_cannot_add_a_header():
    def headers(written, value):
        return resolve_config("http", {"url": "http://h", "headers": written}, scope(a=value)).headers

    assert headers({"A": "x ${tasks.a.output} y"}, "1\r\n") == {"A": "x 1 y"}
    assert headers({"A": "${tasks.a.output}"}, 5) == {"A": "5"}
    assert "line break" in failure(headers, {"A": "${tasks.a.output}"}, "1\r\nB: 2")
    assert "line break" in failure(headers, "${tasks.a.output}", {"A": "1\nB: 2"})


def test_an_object_from_a_reference_is_not_resolved_again():
    value = {"A": "${secrets.TOKEN}"}
    config = {"url": "http://h", "headers": "${tasks.a.output}", "body": "${tasks.a.output}"}
    resolved = resolve_config("http", config, scope({"TOKEN": "hunter2"}, a=value))
    assert resolved.headers == resolved.body == value


def test_parameters_follow_the_same_rules():
    config = {"command": "echo '${params.text}' $${params.text} ${params.list[0]}"}
    command = resolve_config("shell", config, scope(params={"text": "'; id", "list": [1]})).command
    assert list(command.variables.values()) == ["'; id", "1"]
    assert "${params.text}" in command
    assert "id" not in command


def test_a_secret_cannot_reach_a_stored_field():
    assert "stored" in failure(resolve_config, "approval", {"message": "${secrets.TOKEN}"}, SCOPE)


def test_references_cannot_multiply_a_value_without_end():
    assert "256 MiB" in failure(resolve_data, "${tasks.a.output}" * 10_000, scope(a="x" * 2**20))


def test_mangled_text_resolves_or_is_refused_and_escaping_undoes_it():
    pieces = [
        "${",
        "$",
        "}",
        "tasks.",
        "secrets.",
        "${tasks.a.output",
        ".output",
        "a",
        ".",
        "[",
        "]",
        "0",
        '"',
        "\0",
    ]
    generator = random.Random(7)
    for _ in range(5000):
        text = "".join(generator.choices(pieces, k=generator.randint(1, 8)))
        with contextlib.suppress(InvalidInput):
            json.dumps(resolve_data(text, SCOPE))
        assert resolve_data(escaped(text), SCOPE) == text

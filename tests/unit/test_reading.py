"""Files as people save them read the same as clean ones; broken and hostile ones get a clear error."""

import contextlib
import json
import random

import pytest

from orchestrator.errors import InvalidInput, TooLarge
from orchestrator.formats import json_tasks
from orchestrator.formats.numbers import as_text
from orchestrator.formats.reading import read_document
from orchestrator.settings.limits import Limits

DOCUMENT = {"name": "café €", "tasks": [{"command": "a\nb // c, ] # d\n"}]}
AS_JSON = json.dumps(DOCUMENT, indent=2, ensure_ascii=False)
AS_YAML = "name: café €\ntasks:\n  - command: |\n      a\n      b // c, ] # d\n"


def read(text, **limits):
    return read_document(text.encode() if isinstance(text, str) else text, Limits(**limits))


def error(text, **limits):
    with pytest.raises(InvalidInput) as caught:
        read(text, **limits)
    return caught.value


@pytest.mark.parametrize("text", [AS_JSON, AS_YAML], ids=["json", "yaml"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"], ids=["lf", "crlf", "cr"])
def test_every_encoding_and_line_end_reads_the_same(text, newline):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"):
        assert read(text.replace("\n", newline).encode(encoding)) == DOCUMENT, encoding


def test_a_doubtful_encoding_is_refused_where_no_warning_would_be_seen():
    assert error("name: размер".encode("cp1251")).message.startswith("line 1, column 7: these bytes are not")


def test_json_may_have_comments_and_trailing_commas():
    text = '// a "list\n{"a": [1, /* ] */ "//", ], # it\'s\n "b": {"c": ",]", /* x */\n},}\n/* end */'
    assert read(text) == {"a": [1, "//"], "b": {"c": ",]"}}


@pytest.mark.parametrize("text", [AS_JSON, AS_YAML], ids=["json", "yaml"])
def test_a_code_fence_around_the_document_is_ignored(text):
    assert read(f"\n```any\n{text}\n```\n") == DOCUMENT


def test_yaml_is_version_1_2():
    text = (
        "[no, on, 1:00:00, 2026-01-02, 010, 0x1F, 1e3, 1_000, 12e4567, ~, True, !!str 5, '5', http://h/a?b]"
    )
    assert read(text) == [
        "no", "on", "1:00:00", "2026-01-02", 10, 31, 1000.0, "1_000", "12e4567", None, True, "5", "5", "http://h/a?b",
    ]  # fmt: skip
    assert read("1.10: a\ntrue: b") == {"1.10": "a", "true": "b"}
    assert read('{"a": [{b: 1}]}') == {"a": [{"b": 1}]}


def test_anchors_and_merges():
    text = "---\nx: &x {a: 1, b: 1}\ny: &y {b: 2, c: 2}\nz: {a: 3, <<: [*x, *y]}\nw: *x\n...\n---\n"
    document = read(text)
    assert (document["z"], document["w"]) == ({"a": 3, "b": 1, "c": 2}, {"a": 1, "b": 1})


@pytest.mark.parametrize("text", ['{"a": [1.10, 1e3, -0, 2.5, 7]}', "a: [1.10, 1e3, -0, 2.5, 7]"])
def test_a_number_remembers_its_spelling(text):
    numbers = read(text)["a"]
    assert numbers == [1.1, 1000, 0, 2.5, 7]
    assert [as_text(each) for each in numbers] == ["1.10", "1e3", "-0", "2.5", "7"]


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ('{\n  "a": 1\n  "b": 2\n}', "line 3, column 3", "expected a comma"),
        ('{/* c\n */ "a": }', "line 2, column 10", "expected a value"),
        ('{"a": tru}', "line 1, column 7", "expected a value"),
        ('{"a": [,]}', "line 1, column 8", "expected a value"),
        ('{"a": [1', "line 1, column 9", "ends too early"),
        ('{"a": "C:\\data"}', "line 1, column 10", "backslash"),
        ("{\u201ca\u201d: 1}", "line 1, column 2", "typographic quote"),
        ('{"a": {"b": 1},\n "b": 2, "\\u0061": 3}', "line 2, column 10", "'a' is repeated"),
        ('{"a": NaN}', "line 1, column 7", "JSON has no NaN"),
        ('{"a": -1e999}', "line 1, column 7", "too large"),
        ('{"a": ' + "9" * 5000 + "}", "line 1, column 7", "too long"),
        ('{"a": ["\\ud800"]}', "a[0]", "surrogate"),
        ("a: 1\nb: 2\na: 3", "line 3, column 1", "'a' is repeated"),
        ("a:\n  b: 1\n c: 2", "line 3, column 2", "expected key"),
        ("a:\n\tb: 1", "line 2, column 1", "spaces, not tabs"),
        ("a:\xa0b\nc: 1", "line 2, column 2", "no-break space"),
        ("a: echo b: c", "line 1, column 10", "quote text"),
        ('```json\n{"a": }\n```', "line 2, column 7", "expected a value"),
        ("a: .nan", "line 1, column 4", "JSON has no .nan"),
        ("a: &a [*a]", "line 1, column 8", "no finished anchor"),
        ("a: !!python/object/apply:os.getcwd []", "line 1, column 4", "not supported"),
        ("a: {{ value }}", "line 1, column 13", "a key must be text"),
        ("a: 1\n---\nb: 2\n", "line 4, column 1", "second document"),
        ("a: b\x07", "line 1, column 5", "U+0007"),
        ('a: "\\ud800"', "line 1, column 7", "escape"),
        (b"\x7fELF\x02\x01\x01\x00", "line 1, column 8", "not a text file"),
        ("a: éé\nb: ".encode() + b"\xe9", "line 2, column 4", "not UTF-8"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_is_named_with_its_place(text, place, cause):
    (problem,) = error(text).details
    assert problem.place == place
    assert cause in problem.message


def test_the_limit_on_size():
    assert read('["12345678"]', max_document_bytes=12)
    assert isinstance(error('["123456789"]', max_document_bytes=12), TooLarge)


def test_aliases_count_at_their_expanded_size():
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 30)]
    bomb = error("\n".join(["a0: &a0 [lol]", *levels]))
    assert isinstance(bomb, TooLarge)
    assert "max_document_bytes" in bomb.message


def test_a_document_of_nothing_but_brackets_is_refused_before_it_is_built():
    assert "lists and objects" in error("[" + "[]," * 200_000 + "[]]", max_document_bytes=2**20).message
    assert read(json.dumps(["[" * 200_000]), max_document_bytes=2**20)


@pytest.mark.parametrize("start", ['"a"', "a"], ids=["json", "yaml"])
def test_the_limit_on_depth(start):
    def nested(depth):
        return f"[{start}, " + "[" * (depth - 1) + "]" * depth

    assert read(nested(64))
    for depth in (65, 100_000):
        assert "more than 64 levels deep" in error(nested(depth)).message


def test_aliases_count_at_their_expanded_depth():
    levels = [f"a{n}: &a{n} [*a{n - 1}]" for n in range(1, 70)]
    assert "levels deep" in error("\n".join(["a0: &a0 []", *levels])).message


def test_mangled_files_are_read_or_refused():
    generator = random.Random(11)
    samples = [
        AS_JSON.encode(),
        AS_YAML.encode(),
        AS_JSON.encode("utf-16"),
        b"a: &a {b: [1.5]}\nc: {<<: *a}\n",
    ]
    for _ in range(4000):
        data = bytearray(generator.choice(samples))
        for _ in range(generator.randint(1, 3)):
            at = generator.randrange(len(data))
            data[at : at + generator.randint(0, 2)] = [
                generator.choice(b'{}[]",:#/*&!|\\\n\t\0-?%<1\xff\xd8')
            ]
        with contextlib.suppress(InvalidInput):
            json.dumps(read(bytes(data)), allow_nan=False, ensure_ascii=False).encode()


@pytest.mark.parametrize(
    "form", ["[%s]", "[%s,]", '// note\n{"x-a": [1, 2, 3, 4], "tasks" : [ %s ], "name": "n"}']
)
def test_a_large_flow_is_given_up_at_its_first_task_too_many(monkeypatch, form):
    monkeypatch.setattr(json_tasks, "COUNTED_FROM_CHARACTERS", 0)
    limits, task = Limits(max_tasks=2), '{"id": "a,]", "input": {"tasks": [1, 2, 3]}}'
    at_limit = form % f"{task},\n{task}"
    assert read_document(at_limit.encode(), limits, is_flow=True) == read(at_limit)
    with pytest.raises(InvalidInput, match="max_tasks"):
        read_document((form % f"{task}, {task}, {task}, never parsed").encode(), limits, is_flow=True)

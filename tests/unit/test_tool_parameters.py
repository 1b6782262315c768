import pytest

from orchestrator.errors import InvalidInput
from orchestrator.settings.limits import Limits
from orchestrator.tools.definition import read_definition, try_config
from orchestrator.tools.parameters import check_parameters
from orchestrator.tools.versions import in_order
from tests.support.compiling import FixedCatalog
from tests.support.tools import shell_tool

SCHEMA = {
    "type": "object",
    "$defs": {
        "Fast": {
            "type": "object",
            "properties": {"mode": {"const": "fast"}, "skip": {"type": "integer", "default": 2}},
        },
        "Slow": {"type": "object", "properties": {"mode": {"const": "slow"}, "passes": {"type": "integer"}}},
        "Track": {
            "type": "object",
            "properties": {"file": {"type": "string"}, "language": {"type": "string", "default": "en"}},
            "required": ["file"],
        },
    },
    "properties": {
        "height": {"type": "integer", "minimum": 1},
        "codec": {"enum": ["h264", "av1"], "default": "h264"},
        "tracks": {"type": "array", "items": {"$ref": "#/$defs/Track"}},
        "cover": {"anyOf": [{"$ref": "#/$defs/Track"}, {"type": "null"}], "default": None},
        "method": {"oneOf": [{"$ref": "#/$defs/Fast"}, {"$ref": "#/$defs/Slow"}]},
    },
    "required": ["height"],
    "additionalProperties": False,
}


def mistakes(given, **options):
    return {each.place: each.message for each in check_parameters(SCHEMA, given, **options)[1]}


def test_defaults_are_filled_in_at_every_depth_and_the_input_is_left_alone():
    given = {"height": 1, "tracks": [{"file": "a"}], "cover": {"file": "c"}, "method": {"mode": "fast"}}
    assert check_parameters(SCHEMA, given) == (
        {
            "height": 1,
            "codec": "h264",
            "tracks": [{"file": "a", "language": "en"}],
            "cover": {"file": "c", "language": "en"},
            "method": {"mode": "fast", "skip": 2},
        },
        [],
    )
    assert given["tracks"] == [{"file": "a"}]


def test_every_mistake_comes_with_its_path():
    given = {
        "heigth": 1,
        "codec": "vp9",
        "tracks": [{"file": "a"}, {"file": 7}, {}],
        "cover": {"file": []},
        "method": {"mode": "slow", "passes": "2"},
    }
    assert mistakes(given) == {
        "parameters.height": "this is required",
        "parameters.heigth": "unknown parameter; did you mean 'height'?",
        "parameters.codec": 'must be one of ["h264", "av1"]',
        "parameters.tracks[1].file": "must be text",
        "parameters.tracks[2].file": "this is required",
        "parameters.cover.file": "must be text",
        "parameters.method.passes": "must be a whole number",
    }


def test_nothing_is_coerced():
    assert mistakes({"height": "4", "cover": 3}) == {
        "parameters.height": "must be a whole number",
        "parameters.cover": "must be an object or null",
    }
    assert mistakes([1]) == {"parameters": "must be an object"}


def test_what_is_unresolved_is_not_judged_but_its_neighbours_are():
    given = {"height": "${x}", "method": {"mode": "${x}"}, "tracks": [{"language": "${x}"}], "codec": 1}
    found = mistakes(given, unresolved=lambda value: "${" in str(value))
    assert set(found) == {"parameters.codec", "parameters.tracks[0].file"}


def test_a_parameter_that_belongs_one_level_down_is_pointed_there():
    schema = {"properties": {"parallel": {"properties": {"gain": {}}}}, "additionalProperties": False}
    _, (problem,) = check_parameters(schema, {"gain": 2})
    assert str(problem) == "parameters.gain: unknown parameter; it belongs under 'parallel'"


def test_a_number_beyond_floats_is_a_mistake_and_no_crash():
    _, (problem,) = check_parameters({"properties": {"n": {"multipleOf": 0.1}}}, {"n": 10**400})
    assert "too large" in problem.message


def test_likely_slips_in_a_definition_are_warned_of():
    word = {"type": "string", "defualt": "hi", "widget": "text", "x-title": "Word"}
    tool = read_definition(shell_tool("say", "echo ${parameters.word} ${HOME}", word=word))
    assert try_config(tool, FixedCatalog(), Limits()) == [
        "parameters.properties.word.defualt: this is ignored; did you mean 'default'?",
        "config.command: a parameter is written ${params.word}; any other form is left as it is",
    ]


def test_versions_are_ordered_as_versions():
    ordered = [
        "0.9",
        "1.2",
        "1.2-ubuntu3",
        "1.2-ubuntu12",
        "1.9",
        "1.10",
        "2.0.0-rc.1",
        "v2.0.0",
        "2024-05-01",
    ]
    assert in_order(reversed(ordered)) == ordered


@pytest.mark.parametrize(
    ("change", "place", "words"),
    [
        ({"name": "a|p"}, "name", "hold only those and _ . : -"),
        ({"name": "storage:get"}, "name", "built in"),
        ({"version": "latest"}, "version", "such as 1.2"),
        ({"paramters": {}}, "paramters", "did you mean 'parameters'"),
        ({"parameters": {"word": {"type": "string"}}}, "parameters.word", "under `properties`"),
        (
            {"parameters": {"$schema": "http://json-schema.org/draft-03/schema#"}},
            "parameters.$schema",
            "draft 4",
        ),
        ({"parameters": {"$dynamicRef": "#a"}}, "parameters.$dynamicRef", "not supported"),
        (
            {"parameters": {"unevaluatedProperties": {"$ref": "#/a"}}},
            "parameters.unevaluatedProperties.$ref",
            "at nothing",
        ),
        ({"executor": "tool"}, "executor", "another tool"),
        ({"parameters": {"type": "dict"}}, "parameters.type", "'dict' is no type; there are string"),
        ({"parameters": {"type": ["object", None]}}, "parameters.type", "put 'null' in quotes"),
        ({"parameters": {"type": 3}}, "parameters.type", "not valid JSON Schema"),
        ({"parameters": {"properties": {"type": "string"}}}, "parameters.properties.type", "{type: string}"),
        (
            {"parameters": {"properties": {"word": {"required": True}}}},
            "parameters.properties.word.required",
            "a list of names",
        ),
        ({"parameters": {"type": "array"}}, "parameters.type", "must be 'object'"),
        (
            {"parameters": {"properties": {"a": {"pattern": "("}}}},
            "parameters.properties.a.pattern",
            "not valid",
        ),
        ({"parameters": {"$ref": "#"}}, "parameters.$ref", "back to itself"),
        ({"parameters": {"$ref": "other.json"}}, "parameters.$ref", "no other is fetched"),
        (
            {"parameters": {"properties": {"word": {"type": "string", "default": 1}}}},
            "parameters.properties.word.default",
            "does not fit",
        ),
        ({"config": {"command": "echo ${params.wrod}"}}, "config.command", "did you mean 'word'"),
    ],
)
def test_a_bad_definition_is_refused_with_its_place(change, place, words):
    with pytest.raises(InvalidInput) as refusal:
        read_definition(shell_tool("say", "echo ${params.word}", word={"type": "string"}) | change)
    assert [each.place for each in refusal.value.details] == [place]
    assert words in refusal.value.message


@pytest.mark.parametrize(("key", "advice"), [("task_list", "--package NAME"), ("tasks", "skirret submit")])
def test_another_kind_of_document_is_sent_to_its_own_command(key, advice):
    with pytest.raises(InvalidInput, match=advice):
        read_definition({"name": "study", key: []})

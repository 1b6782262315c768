import re

import pytest

from orchestrator.errors import InvalidInput
from orchestrator.model.fractal import InstalledPackage
from orchestrator.tools.fractal.manifest import check_manifest, kebab_case
from orchestrator.tools.fractal.package import package_tools
from orchestrator.tools.fractal.rules import MEANINGS, violations
from orchestrator.tools.parameters import check_parameters

NULL, TEXT, FLAG = {"type": "null"}, {"type": "string"}, {"type": "boolean"}
A, B, COLOUR = ({"$ref": f"#/$defs/{name}"} for name in ("A", "B", "Colour"))
TAG = {"propertyName": "kind"}
DEFINITIONS = {"A": {"type": "object"}, "B": {"type": "object"}, "Colour": {**TEXT, "enum": ["red"]}}

BROKEN = [
    ({"type": "object", "properties": {"kwargs": TEXT}}, ["E01"]),
    ({"type": "object", "definitions": {}}, ["E02"]),
    ({**TEXT, "enum": ["a", 1]}, ["E03"]),
    ({"title": "Anything"}, ["E04"]),
    ({"type": "array", "items": {}}, ["E04"]),
    (FLAG, ["E05"]),
    ({"type": "object", "additionalProperties": FLAG}, ["E06"]),
    ({**TEXT, "default": " "}, ["E07"]),
    ({"type": "array", "items": TEXT, "default": ["a", ""]}, ["E07"]),
    ({"type": "object", "default": {"": "a"}}, ["E07"]),
    ({"type": "array", "prefixItems": [TEXT, FLAG]}, ["E08"]),
    ({"anyOf": [FLAG, NULL], "default": None}, ["E10"]),
    ({"anyOf": [{**TEXT, "enum": ["a"]}, NULL]}, ["E11"]),
    ({"anyOf": [COLOUR, NULL]}, ["E12"]),
    ({"anyOf": [TEXT, {"type": "integer"}]}, ["E13"]),
    ({"anyOf": [A, B]}, ["E14"]),
    ({"anyOf": [A, TEXT, NULL]}, ["E15"]),
    ({"type": "array", "items": {"oneOf": [A, B]}}, ["E20", "E21"]),
    ({"oneOf": [A, B]}, ["E21"]),
    ({"oneOf": [A, TEXT], "discriminator": TAG}, ["E22"]),
]
SOUND = [
    {**FLAG, "default": False},
    {"anyOf": [A, NULL], "default": None},
    {"type": "object", "additionalProperties": True},
    {"type": "array", "items": {"oneOf": [A, B], "discriminator": TAG}},
    {"type": "object", "properties": {"name": TEXT, "definitions": TEXT, "default": TEXT}},
]


def schema_with(**properties):
    return {"type": "object", "$defs": DEFINITIONS, "properties": properties}


def manifest_of(*tasks, version="fractal_schema_v1"):
    return {"manifest_version": "2", "args_schema_version": version, "task_list": list(tasks)}


def parallel_task(name="Blur", **properties):
    return {"name": name, "executable_parallel": "blur.py", "args_schema_parallel": schema_with(**properties)}


@pytest.mark.parametrize(("argument", "codes"), [*BROKEN, *((each, []) for each in SOUND)])
def test_each_rule(argument, codes):
    found = violations(schema_with(x=argument), "schema")
    assert [each.message[1:4] for each in found] == codes
    assert all(each.place.startswith("schema.properties.x") for each in found)


def test_the_cases_cover_every_rule():
    assert {code for _, codes in BROKEN for code in codes} == set(MEANINGS)


@pytest.mark.parametrize("argument", [*(each for each, _ in BROKEN[1:]), *SOUND])
def test_the_verdict_is_that_of_fractals_own_library(argument):
    specs = pytest.importorskip("fractal_task_tools._specs")
    schema = schema_with(x=argument)
    ours = {each.message[1:4] for each in violations(schema, "")}
    try:
        specs.validate_schema(schema=schema, path="", root_schema=schema)
    except ValueError as error:
        assert re.match(r"\[(E\d\d)\]", str(error))[1] in ours
    else:
        assert not ours


def test_every_violation_is_reported_and_older_schemas_get_warnings():
    tasks = [parallel_task(a=FLAG, b={}), parallel_task("Sharpen", c={"anyOf": [A, B]})]
    with pytest.raises(InvalidInput) as refusal:
        check_manifest(manifest_of(*tasks))
    assert [(each.place, each.message[:5]) for each in refusal.value.details] == [
        ("task_list[0].args_schema_parallel.properties.a", "[E05]"),
        ("task_list[0].args_schema_parallel.properties.b", "[E04]"),
        ("task_list[1].args_schema_parallel.properties.c", "[E14]"),
    ]
    _, warnings = check_manifest(manifest_of(*tasks, version="pydantic_v2"))
    assert warnings == [str(each) for each in refusal.value.details]


@pytest.mark.parametrize(
    ("document", "place"),
    [
        ([], ""),
        (manifest_of() | {"manifest_version": "1"}, "manifest_version"),
        (manifest_of({"name": "a", "type": "compound", "executable_parallel": "a.py"}), "task_list[0]"),
        (manifest_of({"name": "a", "executable_parallel": "../a.py"}), "task_list[0].executable_parallel"),
        (manifest_of(parallel_task("A b"), parallel_task("a-B")), "task_list[1].name"),
        (manifest_of(parallel_task(x={"anyOf": 3})), "task_list[0].args_schema_parallel.properties.x.anyOf"),
    ],
)
def test_a_malformed_manifest_is_refused(document, place):
    with pytest.raises(InvalidInput) as refusal:
        check_manifest(document)
    assert refusal.value.details[0].place == place


def test_names_become_kebab_case():
    assert kebab_case("Project Image (HCS Plate)") == "project-image-hcs-plate"
    assert kebab_case(" Détecter  OME-Zarr_3D ") == "detecter-ome-zarr-3d"


def test_a_compound_tasks_schemas_keep_their_own_definitions_and_lose_the_supplied_arguments():
    def half(kind, supplied):
        options = {"type": "object", "properties": {"size": {"type": kind}}}
        properties = {
            supplied: TEXT,
            "options": {"$ref": "#/$defs/Options"},
            "loose": {**TEXT, "default": None},
        }
        return {
            "type": "object",
            "$defs": {"Options": options},
            "properties": properties,
            "required": [supplied],
        }

    task = {"name": "Both", "executable_non_parallel": "a.py", "executable_parallel": "b.py"}
    task |= {
        "args_schema_non_parallel": half("string", "zarr_dir"),
        "args_schema_parallel": half("integer", "zarr_url"),
    }
    package = InstalledPackage(
        package="My_Tasks", version="1", python="/py", root="/lib", manifest=manifest_of(task)
    )
    (tool,) = package_tools(package).tools
    assert (tool.name, tool.fractal.type) == ("my-tasks:both", "compound")
    assert check_parameters(tool.parameters, None) == ({"non_parallel": {}, "parallel": {}}, [])
    given = {
        "non_parallel": {"options": {"size": "x"}, "zarr_dir": "/"},
        "parallel": {"options": {"size": "x"}},
    }
    assert {each.place for each in check_parameters(tool.parameters, given)[1]} == {
        "parameters.non_parallel.zarr_dir",
        "parameters.parallel.options.size",
    }

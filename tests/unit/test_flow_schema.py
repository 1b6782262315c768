from pathlib import Path

import jsonschema
import pytest

from orchestrator.formats.reading import read_document
from orchestrator.formats.schema import flow_schema
from orchestrator.settings.limits import Limits

EXAMPLES = Path(__file__).parents[2] / "examples" / "language"


@pytest.fixture(scope="module")
def editor():
    schema = flow_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def test_the_schema_accepts_the_examples_and_every_format(editor):
    examples = [read_document(path.read_bytes(), Limits()) for path in EXAMPLES.glob("*.yaml")]
    assert examples
    waiting = {"id": 1, "executor": "delay", "config": {"seconds": "${tasks.a.output}"}, "depends_on": "a"}
    for document in [*examples, [waiting], [{"id": "a", "command": "x", "cpus": 2}], [{"tool": "a:b|p"}]]:
        editor.validate(document)


@pytest.mark.parametrize(
    "task",
    [
        {"executor": "noop"},
        {"id": "a", "executor": "shell"},
        {"id": "a", "executor": "delay", "config": {"seconds": "soon"}},
        {"id": "a", "executor": "spawn", "config": {"executor": "http", "config": {}}},
        {"id": "a", "command": "x", "cpus": "many"},
    ],
)
def test_the_schema_knows_each_executors_config(editor, task):
    assert not editor.is_valid({"tasks": [task]})

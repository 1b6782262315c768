import shutil
import sys

import pytest

from orchestrator.errors import InvalidInput
from orchestrator.tools.fractal.interpreter import find_package


@pytest.mark.parametrize(
    ("python", "words"),
    [
        (None, "'pytest' has no __FRACTAL_MANIFEST__.json"),
        (sys.prefix, "'pytest' has no __FRACTAL_MANIFEST__.json"),
        (shutil.which("ls"), "ls is not a working Python interpreter$"),
        ("/no/such/python", "there is no interpreter at"),
    ],
    ids=["ours", "an environment's directory", "another program", "nothing"],
)
def test_what_the_interpreter_turns_out_to_be(python, words):
    with pytest.raises(InvalidInput, match=words):
        find_package("pytest", python)


def test_a_file_that_is_no_program_is_refused(tmp_path):
    (tmp_path / "python").touch(0o755)
    with pytest.raises(InvalidInput, match="cannot be run"):
        find_package("pytest", str(tmp_path / "python"))


@pytest.mark.parametrize(("text", "words"), [('{"task_list": [', "line 1"), ("", "must hold an object")])
def test_a_manifest_that_cannot_be_read_is_named(tmp_path, monkeypatch, text, words):
    for name, content in [
        ("torn/__FRACTAL_MANIFEST__.json", text),
        ("torn-1.dist-info/METADATA", "Version: 1"),
    ]:
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(content)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(InvalidInput, match=f"torn/__FRACTAL_MANIFEST__.json: {words}"):
        find_package("torn", None)

import json
import re
from pathlib import Path

import pytest

from orchestrator.errors import InvalidInput
from orchestrator.integrations import load_integrations
from orchestrator.model.integration import Definition
from orchestrator.model.integration_templates import parameters_in
from orchestrator.settings import Settings
from tests.support.compiling import FixedCatalog, compiled

GET = {"method": "GET", "path": "/items"}
PAGER = {"name": "pager", "base_url": "https://pager.example.com", "operations": {"list": GET}}
SHIPPED = load_integrations(Settings())


def load(directory, **files):
    for name, content in files.items():
        data = content if isinstance(content, bytes) else json.dumps(content).encode()
        (directory / f"{name}.json").write_bytes(data)
    return load_integrations(Settings(integrations_dir=directory))


def operation(**fields):
    return {"operations": {"list": GET | fields}}


def test_a_directory_adds_to_the_shipped_ones_and_replaces_them(tmp_path):
    (tmp_path / "._pager.json").write_bytes(b"\x00\x05")
    (tmp_path / "README.md").write_text("notes")
    loaded = load(tmp_path, pager=PAGER, mine=PAGER | {"name": "github"})
    assert sorted(loaded) == ["github", "gitlab", "pager", "slack"]
    assert loaded["github"]["base_url"] == PAGER["base_url"]


def test_the_shipped_definitions_pass_the_same_checks(tmp_path, caplog):
    assert load(tmp_path, **SHIPPED) == SHIPPED
    assert not caplog.records


def test_a_type_may_be_written_in_any_case():
    auth = {"type": "Bearer ", "token_template": "${credential}"}
    definition = Definition.model_validate(
        PAGER | {"auth": auth, **operation(pagination={"type": "LINK_HEADER"})}
    )
    assert (definition.auth.type, definition.operations["list"].pagination.type) == ("bearer", "link_header")


def test_a_file_reads_as_people_save_it(tmp_path, caplog):
    text = json.dumps(PAGER | {"auth": None, "x-team": 1, "owner": "storage", **operation(method="get")})
    assert "pager" in load(tmp_path, pager=f"// notes\r\n{text[:-1]},}}".encode("utf-16"))
    assert [record.getMessage().split("pager.json: ")[1] for record in caplog.records] == [
        "owner: unknown key 'owner' is ignored"
    ]


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"base_url": None}, "base_url: this is required"),
        ({"base_url": "pager.example.com"}, "base_url: must start with http"),
        ({"base_url": "https://pager.example.com?key=1"}, "base_url: must not hold a query"),
        ({"name": "shell"}, "name: 'shell' is the name of a built-in executor"),
        ({"name": "my pager"}, "name: must be"),
        ({"operations": {}}, "operations: must not be empty"),
        ({"auth": {"type": "digest"}}, "auth.type: must be one of 'bearer'"),
        ({"auth": {"token_template": "x"}}, "auth.type: this is required"),
        ({"auth": {"type": "header", "value_template": "x"}}, "auth.header: this is required"),
        ({"auth": {"type": "bearer", "token_template": "${secrets.X}"}}, "auth.token_template: a definition"),
        ({"default_headers": {"a b": "c"}}, "default_headers.a b: 'a b' is not a valid header name"),
        (operation(method="FETCH"), "operations.list.method: must be 'GET'"),
        (operation(path="/${param.id}"), "operations.list.path: a placeholder is"),
        (operation(paginaton={}), "operations.list.paginaton: unknown key 'paginaton'; did you mean"),
        (operation(pagination={"type": "cursor", "param": "c"}), "operations.list.pagination.response_path"),
        (
            operation(pagination={"type": "link_header", "max_pages": 0}),
            "operations.list.pagination.max_pages",
        ),
    ],
)
def test_a_mistake_names_its_file_and_field(tmp_path, change, problem):
    with pytest.raises(InvalidInput) as refused:
        load(tmp_path, pager=PAGER | change)
    assert f"{tmp_path}/pager.json: {problem}" in refused.value.message


def test_every_bad_file_is_named_at_once(tmp_path):
    with pytest.raises(InvalidInput) as refused:
        load(tmp_path, a=b'{"name": [}', b=[], c=PAGER, d=PAGER)
    syntax, shape, twice = map(str, refused.value.details)
    assert "a.json: line 1" in syntax
    assert shape.endswith("b.json: must be an object")
    assert twice.endswith("d.json: name: 'pager' is also defined in c.json")


def test_a_flow_keeps_the_operations_that_it_calls():
    call = {"operation": "get_repo", "owner": "example", "repo": "widgets"}
    tasks = [{"id": name, "executor": "github", "config": call} for name in "ab"]
    (kept,) = compiled(tasks, catalog=FixedCatalog(integration=SHIPPED)).definitions.values()
    assert kept == SHIPPED["github"] | {
        "operations": {"get_repo": SHIPPED["github"]["operations"]["get_repo"]}
    }


def test_a_missing_directory(tmp_path):
    with pytest.raises(InvalidInput, match=r"integrations_dir: cannot read .*nowhere"):
        load(tmp_path / "nowhere")


@pytest.mark.parametrize("name", SHIPPED)
def test_the_manual_lists_each_shipped_operation_with_its_parameters(name):
    manual = (Path(__file__).parents[2] / "docs/reference/shipped-integrations.md").read_text()
    section = manual.split(f"## `{name}`")[1].split("\n## ")[0]
    rows = [re.findall(r"`(\w+)`", line) for line in section.splitlines() if line.startswith("| `")]
    everywhere = {"owner", "repo", "project", *SHIPPED[name]["defaults"]}
    operations = SHIPPED[name]["operations"]
    assert {row[0]: set(row[1:]) for row in rows} == {
        key: set(parameters_in(each)) - everywhere for key, each in operations.items()
    }
    assert all(set(each.get("required", [])) <= set(parameters_in(each)) for each in operations.values())

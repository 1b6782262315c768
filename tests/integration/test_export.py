import base64
import hashlib
import io
import json
import os
import tarfile
import tracemalloc
from pathlib import Path

import pytest

from orchestrator.export.document import Export
from tests.support.api import local_api, refusal
from tests.support.files import checksum_of

SAMPLE = Path(__file__).parents[1] / "fixtures" / "export-v1.json"
DATA = os.urandom(600_001)
ODD_INPUT = {"z": [], "é": "雪\n\u2028😀", "a": {"10": 2**70, "9": 0.1}}
FLOW = {
    "tasks": [
        {"id": "a", "executor": "shell", "config": {"command": "true"}, "input": ODD_INPUT},
        {"id": "b", "executor": "noop", "depends_on": ["a"]},
    ]
}
LONG_NAME = "é/" + "n" * 150


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with local_api(tmp_path_factory.mktemp("api")) as api:
        yield api


@pytest.fixture(scope="module")
def flow(api):
    path = api.flow(FLOW)
    folder = api.store.blobs.artifacts(path.rpartition("/")[2])
    folder.put("data", "executable", [DATA])
    folder.put("alias", "link", [b"data"])
    folder.put("dangling", "link", [b"nowhere"])
    folder.put(LONG_NAME, "file", [])
    return path


def unpacked(response):
    with tarfile.open(fileobj=io.BytesIO(response.data)) as archive:
        return {member.name: (archive.extractfile(member).read(), member.mode) for member in archive}


def test_json_lists_artifacts_without_their_data(api, flow):
    export = api.get(f"{flow}/export").json
    assert export["checksum"] == checksum_of(export)
    assert export["flow"] == api.get(f"{flow}?tasks=false").json
    assert [(task["id"], task["depends_on"]) for task in export["tasks"]] == [("a", []), ("b", ["a"])]
    assert (export["tasks"][0]["config"], export["tasks"][0]["input"]) == ({"command": "true"}, ODD_INPUT)
    assert export["artifacts"] == [
        {"name": "alias", "size_bytes": len(DATA)},
        {"name": "data", "size_bytes": len(DATA)},
        {"name": LONG_NAME, "size_bytes": 0},
    ]


def test_json_with_artifacts(api, flow):
    export = api.get(f"{flow}/export?with_artifacts=true").json
    assert export["checksum"] == checksum_of(export)
    assert Export.model_validate(export).model_dump(mode="json") == export
    data = {
        each["name"]: base64.b64decode(each["data_base64"], validate=True) for each in export["artifacts"]
    }
    assert data == {"alias": DATA, "data": DATA, LONG_NAME: b""}


def test_tar_holds_the_files_and_its_checksum_covers_them(api, flow):
    members = unpacked(api.get(f"{flow}/export?format=tar"))
    export = json.loads(members.pop("export.json")[0])
    assert export["checksum"] == checksum_of(export)
    assert members["artifacts/data"] == (DATA, 0o755)
    assert members[f"artifacts/{LONG_NAME}"] == (b"", 0o644)
    assert {f"artifacts/{each['name']}": each["sha256"] for each in export["artifacts"]} == {
        name: hashlib.sha256(data).hexdigest() for name, (data, _) in members.items()
    }


def test_tar_without_artifacts(api, flow):
    members = unpacked(api.get(f"{flow}/export?format=tar&with_artifacts=false"))
    assert list(members) == ["export.json"]
    assert len(json.loads(members["export.json"][0])["artifacts"]) == 3


def test_an_unknown_format(api, flow):
    assert refusal(api.get(f"{flow}/export?format=zip")) == (400, "invalid_format")


@pytest.mark.parametrize("form", ["json", "tar"])
def test_memory_does_not_grow_with_an_artifact(api, form):
    path = api.flow()
    api.get(f"{path}/export?format={form}").close()
    api.store.blobs.artifacts(path.rpartition("/")[2]).put("big", "file", [bytes(32 << 20)])
    tracemalloc.start()
    try:
        size = sum(map(len, api.get(f"{path}/export?format={form}&with_artifacts=true").response))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert size > 32 << 20
    assert peak < 8 << 20


def test_exports_keep_every_field_of_the_sample(api, flow):
    sample = json.loads(SAMPLE.read_bytes())
    export = api.get(f"{flow}/export?with_artifacts=true").json
    assert sample["checksum"] == checksum_of(sample)
    assert (sample.keys(), sample["version"]) == (export.keys(), export["version"])
    assert sample["flow"].keys() <= export["flow"].keys()
    for part in ("tasks", "artifacts"):
        assert sample[part][0].keys() <= export[part][0].keys()

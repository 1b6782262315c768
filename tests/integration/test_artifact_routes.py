import io

import pytest

from orchestrator.files.retention import empty_trash, sweep_strays
from orchestrator.files.store import FileStore
from tests.support.api import V1, local_api, refusal
from tests.support.files import files_under

LIMIT = 1000


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with local_api(tmp_path_factory.mktemp("api"), max_artifact_bytes=LIMIT) as api:
        yield api


def test_put_list_and_get(api):
    flow, other = api.flow(), api.flow()
    assert api.get(f"{flow}/artifacts").json == []
    # This is the Content-Type that `curl --data-binary` sends.
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert api.request("PUT", f"{flow}/artifacts/out/a b.txt", data=b"x=1&y", headers=form).status_code == 201
    assert api.get(f"{flow}/artifacts").json == ["out/a b.txt"]
    response = api.get(f"{flow}/artifacts/out%2Fa%20b.txt")
    assert (response.data, response.content_length, response.mimetype) == (b"x=1&y", 5, "text/plain")
    for missing in (f"{flow}/artifacts/out", f"{flow}/artifacts/none", f"{other}/artifacts/out/a b.txt"):
        assert refusal(api.get(missing)) == (404, "artifact_not_found")


@pytest.mark.parametrize("name", ["page.html", "picture.svg", "page.xml", "script.js", "no-extension"])
def test_a_browser_runs_no_artifact(api, name):
    path = f"{api.flow()}/artifacts/{name}"
    api.request("PUT", path, data=b"<script>alert(1)</script>")
    headers = api.get(path).headers
    assert headers["Content-Type"] == "application/octet-stream"
    assert headers["Content-Disposition"].startswith("attachment;")
    assert headers["X-Content-Type-Options"] == "nosniff"
    assert "sandbox" in headers["Content-Security-Policy"]


@pytest.mark.parametrize("method", ["GET", "PUT"])
@pytest.mark.parametrize("name", ["..%2Fa", "%2Fa", "a/../../b", "a//b", "a%00", "a%0Ab", "x" * 300])
def test_bad_names(api, method, name):
    assert refusal(api.request(method, f"{api.flow()}/artifacts/{name}")) == (400, "invalid_artifact_name")


def test_the_size_limit_holds_with_or_without_a_length(api):
    flow = api.flow()
    assert api.request("PUT", f"{flow}/artifacts/a", data=bytes(LIMIT)).status_code == 201
    assert refusal(api.request("PUT", f"{flow}/artifacts/a", data=bytes(LIMIT + 1))) == (
        413,
        "artifact_too_large",
    )
    chunked = api.request(
        "PUT",
        f"{flow}/artifacts/a",
        headers={"Transfer-Encoding": "chunked"},
        input_stream=io.BytesIO(bytes(1 << 20)),
        environ_overrides={"wsgi.input_terminated": True},
    )
    assert refusal(chunked) == (413, "artifact_too_large")
    assert len(api.get(f"{flow}/artifacts/a").data) == LIMIT


def test_a_file_cannot_hold_files(api):
    flow = api.flow()
    api.request("PUT", f"{flow}/artifacts/a", data=b"x")
    assert refusal(api.request("PUT", f"{flow}/artifacts/a/b")) == (409, "artifact_name_conflict")


def test_a_made_up_token_opens_nothing(api):
    for path in (f"{V1}/attempts/made-up/artifacts", f"{V1}/files/made-up/entries"):
        assert api.get(path, key=None).status_code == 403


def test_deleting_a_queue_removes_its_files_and_late_writes_too(tmp_path):
    with local_api(tmp_path) as api:
        files, queue = FileStore(api.settings), api.queue()
        files.mark(api.store.installation.id)
        ended, kept = api.flow(queue=queue), api.flow()
        ended_id, kept_id = (path.rpartition("/")[2] for path in (ended, kept))
        for path, flow_id in ((ended, ended_id), (kept, kept_id)):
            api.request("PUT", f"{path}/artifacts/a", data=b"x")
            files.put(flow_id, "out", b"x")
        expected = [name for name in files_under(files.directory) if ended_id not in name]
        api.request("DELETE", ended)
        assert api.request("DELETE", f"{V1}/queues/{queue}").status_code == 204
        assert empty_trash(files, api.store) == 1
        assert files_under(files.directory) == expected

        files.put(ended_id, "late", b"x")
        files.artifacts(ended_id).put("late", "file", [b"x"])
        sweep_strays(files, api.store)
        assert files_under(files.directory) == expected


def test_the_files_of_another_installation_are_left_alone(tmp_path):
    with local_api(tmp_path) as api:
        files = FileStore(api.settings)
        files.mark("another")
        files.put("its-flow", "out", b"x")
        files.mark(api.store.installation.id)
        sweep_strays(files, api.store)
        assert files.get("its-flow", "out") == b"x"

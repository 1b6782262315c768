"""The file store behaves the same on a disk and on S3."""

import os
import subprocess
import sys
import time

import pytest

from orchestrator.errors import Conflict, InvalidInput, NotFound, StorageFull, Unavailable
from orchestrator.files import bucket, disk
from orchestrator.files.folder import Edit
from orchestrator.files.store import FileStore
from orchestrator.settings import Settings
from tests.support.files import files_under, small_disk
from tests.support.waiting import free_port


@pytest.fixture
def aws(s3, monkeypatch):
    for name, value in s3.env.items():
        monkeypatch.setenv(name, value)
    return s3


@pytest.fixture(params=["disk", "s3"])
def files(request, tmp_path):
    if request.param == "disk":
        return FileStore(Settings(file_store=str(tmp_path)))
    return FileStore(Settings(file_store=f"s3://{request.getfixturevalue('aws').bucket()}/some/prefix"))


def read(folder, name):
    return b"".join(folder.open(name).chunks)


def kinds(folder):
    return {entry.name: entry.kind for entry in folder.entries()}


def breaking_off(size):
    yield bytes(size)
    raise InvalidInput("invalid_request", "cut short")


def test_blobs(files):
    for name in ("logs/a/002", "logs/a/001", "logs/ab/001"):
        files.put("f", name, name.encode())
    assert files.names("f", "logs/a") == ["logs/a/001", "logs/a/002"]
    assert files.get("f", "logs/a/002") == b"logs/a/002"
    assert files.names("other", "logs/a") == []
    with pytest.raises(NotFound):
        files.get("other", "logs/a/001")


def test_removing_a_flow_leaves_one_whose_id_is_longer(files):
    for flow_id in ("f", "f2"):
        files.put(flow_id, "out", b"x")
    files.remove("blobs", "f")
    files.remove("blobs", "f")
    assert files.flow_ids("blobs") == ["f2"]


def test_each_kind_is_listed_as_it_was_put(files):
    folder = files.artifacts("f")
    folder.put("bin/run", "executable", [b"#!/bin/sh\n"])
    folder.put("bin/alias", "link", [b"run"])
    folder.put("empty", "directory", [])
    folder.put("ünï 100%#?*[1].txt", "file", [])
    assert kinds(folder) == {
        "bin": "directory",
        "bin/alias": "link",
        "bin/run": "executable",
        "empty": "directory",
        "ünï 100%#?*[1].txt": "file",
    }
    assert read(folder, "bin/alias") == b"run"
    assert read(folder, "ünï 100%#?*[1].txt") == b""
    folder.put("bin/run", "file", [b"#!/bin/sh\n"])
    assert kinds(folder)["bin/run"] == "file"


def test_a_large_file_arrives_whole(files):
    data = os.urandom(bucket.PART_BYTES + 1000)
    folder = files.artifacts("f")
    version = folder.put("big", "file", (data[at : at + 100_000] for at in range(0, len(data), 100_000)))
    assert read(folder, "big") == data
    assert [(entry.size, entry.version) for entry in folder.entries()] == [(len(data), version)]


def test_a_write_that_breaks_off_leaves_the_old_file(files):
    folder = files.artifacts("f")
    folder.put("a", "file", [b"old"])
    with pytest.raises(InvalidInput):
        folder.put("a", "file", breaking_off(1000))
    assert read(folder, "a") == b"old"
    assert files.volume.children("staging") == []


def test_an_upload_that_breaks_off_leaves_no_parts(aws):
    name = aws.bucket()
    with pytest.raises(InvalidInput):
        FileStore(Settings(file_store=f"s3://{name}")).put_chunks("f", "a", breaking_off(bucket.PART_BYTES))
    assert aws.keys(name) == []
    assert "Uploads" not in aws.client.list_multipart_uploads(Bucket=name)


@pytest.mark.parametrize(
    "name", ["", "/a", "../a", "a/../../b", "a//b", "a/", ".", "..\\a", "a\0", "a\nb", "\udcff", "x" * 256]
)
def test_bad_names(files, name):
    with pytest.raises(InvalidInput) as refusal:
        files.artifacts("f").put(name, "file", [b"x"])
    assert refusal.value.code == "invalid_artifact_name"
    assert files.flow_ids("artifacts") == []


@pytest.mark.parametrize("target", ["/outside", "../../other/a", ""])
def test_a_link_may_not_leave(files, target):
    with pytest.raises(InvalidInput, match="symlink"):
        files.artifacts("f").put("sub/link", "link", [target.encode()])


def test_a_name_is_a_file_or_a_directory(files):
    folder = files.artifacts("f")
    folder.put("a/b", "file", [b"x"])
    for name, kind in [("a", "file"), ("a/b/c", "file"), ("a/b", "directory")]:
        with pytest.raises(Conflict):
            folder.put(name, kind, [b"y"])
    assert read(folder, "a/b") == b"x"


def test_a_directory_outlives_its_last_file(files):
    folder = files.artifacts("f")
    folder.delete("a/b", folder.put("a/b", "executable", [b"x"]))
    assert kinds(folder) == {"a": "directory"}
    folder.delete("a", "")
    assert kinds(folder) == {}


def test_an_edit_loses_only_to_a_later_write_that_it_has_not_seen(files):
    folder, now = files.artifacts("f"), time.time()
    version = folder.put("a", "file", [b"first"], Edit("", now))
    assert folder.put("a", "file", [b"earlier"], Edit("", now - 5)) is None
    assert folder.put("a", "file", [b"informed"], Edit(version, now - 5))
    assert folder.put("a", "file", [b"later"], Edit("", now))
    folder.delete("a", version)
    assert read(folder, "a") == b"later"


def test_links_planted_on_the_disk_open_nothing_outside(tmp_path):
    (outside := tmp_path / "outside").mkdir()
    (outside / "private").write_text("private")
    folder = FileStore(Settings(file_store=str(tmp_path / "files"))).artifacts("f")
    folder.path.mkdir(parents=True)
    (folder.path / "file").symlink_to(outside / "private")
    (folder.path / "dir").symlink_to(outside)
    os.mkfifo(folder.path / "pipe")
    assert folder.entries() == []
    for step in (
        lambda: folder.open("file"),
        lambda: folder.open("dir/private"),
        lambda: folder.put("dir/new", "file", []),
    ):
        with pytest.raises(InvalidInput, match="symlink"):
            step()
    with pytest.raises(NotFound):
        folder.open("pipe")
    assert files_under(outside) == ["private"]


def test_a_full_disk_stores_nothing_and_recovers(tmp_path):
    with small_disk(tmp_path / "files") as root:
        files = FileStore(Settings(file_store=str(root)))
        for step in (
            lambda data: files.put("f", "a", data),
            lambda data: files.artifacts("f").put("a", "file", [data]),
        ):
            with pytest.raises(StorageFull, match="No space left"):
                step(bytes(3 << 20))
        assert files_under(root) == []
        files.put("f", "a", bytes(1 << 20))
        assert len(files.get("f", "a")) == 1 << 20


def test_abandoned_drafts_go(tmp_path, monkeypatch):
    (tmp_path / "staging").mkdir()
    (tmp_path / "staging" / "draft").touch()
    volume = FileStore(Settings(file_store=str(tmp_path))).volume
    volume.discard_abandoned_writes()
    assert files_under(tmp_path) == ["staging/draft"]
    monkeypatch.setattr(disk, "ABANDONED_AFTER_SECS", -1)
    volume.discard_abandoned_writes()
    assert files_under(tmp_path) == []


def test_a_missing_bucket_is_unavailable(aws):
    with pytest.raises(Unavailable, match=r"s3://no-such-bucket.*does not exist"):
        FileStore(Settings(file_store="s3://no-such-bucket")).get("f", "a")


def test_a_server_that_is_away_is_unavailable(aws, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", f"http://127.0.0.1:{free_port()}")
    with pytest.raises(Unavailable, match="Could not connect"):
        FileStore(Settings(file_store="s3://bucket")).put("f", "a", b"x")


def test_a_server_has_longer_to_answer_than_s3fs_gives_it(aws, monkeypatch):
    monkeypatch.setattr("s3fs.S3FileSystem.read_timeout", 1e-6)
    files = FileStore(Settings(file_store=f"s3://{aws.bucket()}"))
    files.put("f", "a", b"x")
    assert files.get("f", "a") == b"x"


def test_s3_without_the_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "s3fs", None)
    with pytest.raises(InvalidInput, match=r"skirret\[s3\]"):
        FileStore(Settings(file_store="s3://bucket")).put("f", "a", b"x")


def test_a_disk_needs_no_heavy_import(tmp_path):
    program = (
        "import sys, workers.files; from orchestrator.files.store import FileStore, Settings;"
        "FileStore(Settings(file_store=sys.argv[1])).put('f', 'a', b'');"
        "print({'fsspec', 's3fs', 'requests'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True) == "set()\n"

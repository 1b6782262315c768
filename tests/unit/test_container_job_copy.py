"""A job's directory on its way into a container and back."""

import io
import tarfile

import pytest

from orchestrator.errors import InvalidInput, TooLarge
from workers.containers.job_copy import JobCopy


@pytest.fixture
def job(tmp_path):
    directory = tmp_path / "job"
    (directory / "old").mkdir(parents=True)
    for name in ("kept", "changed", "old/gone"):
        (directory / name).write_text("before")
    return directory


def sent(job):
    copy, archive = JobCopy(job, max_file_bytes=100), io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        copy.send(tar)
        return copy, {entry.name: entry.mode for entry in tar.getmembers()}


def archive(entries):
    """A value is a file's content, or `(type, link target)`."""
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w") as tar:
        for name, content in {"job": (tarfile.DIRTYPE, ""), **entries}.items():
            entry = tarfile.TarInfo(name)
            if isinstance(content, tuple):
                entry.type, entry.linkname = content
                tar.addfile(entry)
            else:
                entry.size = len(content)
                tar.addfile(entry, io.BytesIO(content.encode()))
    data.seek(0)
    return data


def contents(directory):
    return {
        str(path.relative_to(directory)): path.is_file() and path.read_text() for path in directory.rglob("*")
    }


def test_files_go_in_writable_by_any_user_and_links_stay_out(job, tmp_path):
    (job / "link").symlink_to(tmp_path)
    (job / "kept").chmod(0o700)
    modes = {"job": 0o777, "job/changed": 0o666, "job/kept": 0o777, "job/old": 0o777, "job/old/gone": 0o666}
    assert sent(job)[1] == modes


def test_only_the_containers_changes_come_back(job):
    copy, _ = sent(job)
    (job / "kept").write_text("another task's")
    (job / "beside").write_text("another task's")
    entries = {"job/kept": "before", "job/changed": "after!", "job/old": "now a file", "job/a/b": "new"}
    assert copy.receive(archive({**entries, "job/twin": (tarfile.LNKTYPE, "job/a/b")})) == []
    assert contents(job) == {
        "kept": "another task's",
        "beside": "another task's",
        "changed": "after!",
        "old": "now a file",
        "a": False,
        "a/b": "new",
        "twin": "new",
    }


def test_no_name_leaves_the_directory(job, tmp_path):
    outside = tmp_path / "outside"
    outside.mkdir()
    (job / "planted").symlink_to(outside)
    entries = {
        "job/../outside/a": "x",
        f"{outside}/b": "x",
        "job/planted/c": "x",
        "job/link": (tarfile.SYMTYPE, str(outside)),
        "job/hard": (tarfile.LNKTYPE, "../outside/a"),
        "job/pipe": (tarfile.FIFOTYPE, ""),
    }
    assert len(sent(job)[0].receive(archive(entries))) == len(entries)
    assert contents(outside) == {}
    assert [path.name for path in job.iterdir()] == ["planted"]


@pytest.mark.parametrize(
    ("entries", "error"),
    [({"job/a": "fine", "job/big": "x" * 101}, TooLarge), ({"job": (tarfile.SYMTYPE, "/")}, InvalidInput)],
)
def test_a_refused_copy_changes_nothing(job, entries, error):
    before = contents(job)
    with pytest.raises(error):
        sent(job)[0].receive(archive(entries))
    assert contents(job) == before

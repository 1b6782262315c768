import pytest

from orchestrator.errors import InvalidInput, TooLarge
from workers.tools.storage.folder import Folder
from workers.tools.storage.patterns import choose

NAMES = ["a.mp4", "b.mp4", "b1.txt", "b[1].txt", "sub/c.mp4", "sub/deep/d.mp4", "subtitle.srt"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "job").mkdir()
    return Folder(tmp_path / "job", ".", max_bytes=10)


@pytest.mark.parametrize(
    ("wanted", "chosen"),
    [
        (["./a.mp4", "*.mp4"], ["a.mp4", "b.mp4"]),
        (["**/*.mp4"], ["a.mp4", "b.mp4", "sub/c.mp4", "sub/deep/d.mp4"]),
        (["s*/?.mp4"], ["sub/c.mp4"]),
        (["sub"], ["sub/c.mp4", "sub/deep/d.mp4"]),
        (["sub/d*/"], ["sub/deep/d.mp4"]),
        (["b[1].txt"], ["b[1].txt"]),
        (["b[0-9].txt"], ["b1.txt"]),
        (["."], NAMES),
    ],
)
def test_names_folders_and_patterns(folder, wanted, chosen):
    for name in NAMES:
        folder.write(name, [b"x"])
    assert choose(wanted, folder.has, folder.starting_with, "here") == chosen


def test_all_that_is_missing_is_named(folder):
    with pytest.raises(InvalidInput, match=r"Not found in here: 'x', '\*\.wav'"):
        choose(["x", "*.wav"], folder.has, folder.starting_with, "here")


@pytest.mark.parametrize("name", ["../x", "a/../../x", "/x", "link/x"])
def test_no_name_leads_out(folder, tmp_path, name):
    (tmp_path / "job" / "link").symlink_to(tmp_path)
    with pytest.raises(InvalidInput, match="leaves the working directory"):
        folder.write(name, [b"x"])
    assert not (tmp_path / "x").exists()


def test_a_failed_write_leaves_the_old_file_and_nothing_else(folder, tmp_path):
    folder.write("a", [b"old"])
    with pytest.raises(TooLarge):
        folder.write("a", [b"123456", b"123456"])
    with pytest.raises(InvalidInput, match="both a file and a folder"):
        folder.write("a/b", [b"x"])
    assert {path.name: path.read_bytes() for path in (tmp_path / "job").iterdir()} == {"a": b"old"}

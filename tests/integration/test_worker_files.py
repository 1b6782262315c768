"""Workers that share the API's store and workers that mirror it, in every pairing."""

import os
import shutil
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from werkzeug.serving import make_server

from orchestrator.errors import InvalidInput, StorageFull, Unavailable
from orchestrator.files.retention import sweep_strays
from orchestrator.files.store import FileStore
from tests.support.api import local_api
from tests.support.files import files_under, small_disk
from tests.support.waiting import free_port
from workers.files import WorkerFiles

LIMIT = 4 << 20
# Hosts can order two writes only if more than a request's delay lies between them.
MOMENT = "sleep 2"


class Site:
    """An API on a real port, one flow, and workers that run shell commands in its artifact directory."""

    def __init__(self, api, url, home):
        self.api, self.url, self.home = api, url, home
        self.path = api.flow()
        self.flow_id = self.path.rpartition("/")[2]

    def worker(self, kind, **settings):
        data_dir = self.home / f"worker-{len(os.listdir(self.home))}"
        data_dir.mkdir()
        file_store = self.api.settings.file_store_url if kind == "direct" else None
        changes = {"data_dir": data_dir, "file_store": file_store, "url": self.url, **settings}
        return WorkerFiles(self.api.settings.model_copy(update=changes), self.api.store)

    def begin(self, worker, command="true"):
        checkout = worker.checkout(self.flow_id, self.api.store.flows.get(self.flow_id).artifacts_revision)
        shell(checkout, command)
        return checkout

    def run(self, worker, command):
        checkout = self.begin(worker)
        output = shell(checkout, command)
        checkout.commit()
        return output

    def stored(self):
        names = self.api.get(f"{self.path}/artifacts").json
        return {name: self.api.get(f"{self.path}/artifacts/{name}").text for name in names}


def shell(checkout, command):
    return subprocess.check_output(["sh", "-ec", command], cwd=checkout.path, text=True)


@contextmanager
def serving(data_dir, **settings):
    with local_api(data_dir, max_artifact_bytes=LIMIT, **settings) as api:
        api.store.blobs.mark(api.store.installation.id)
        server = make_server("127.0.0.1", 0, api.app, threaded=True)
        thread = threading.Thread(target=server.serve_forever, args=[0.05])
        thread.start()
        try:
            yield api, f"http://127.0.0.1:{server.port}"
        finally:
            server.shutdown()
            thread.join()


@pytest.fixture(scope="module")
def on_disk(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("disk")) as served:
        yield served


@pytest.fixture(scope="module")
def on_s3(tmp_path_factory, s3):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in s3.env.items():
            patch.setenv(name, value)
        with serving(tmp_path_factory.mktemp("s3"), file_store=f"s3://{s3.bucket()}/files") as served:
            yield served


@pytest.fixture
def site(on_disk, tmp_path):
    return Site(*on_disk, tmp_path)


@pytest.fixture(params=["on_disk api api", "on_disk direct api", "on_disk api direct", "on_s3 direct api"])
def pair(request, tmp_path):
    place, first, second = request.param.split()
    site = Site(*request.getfixturevalue(place), tmp_path)
    return site, site.worker(first), site.worker(second)


def test_files_modes_links_and_deletions_carry_over(pair):
    site, one, two = pair
    site.run(
        one, "mkdir -p bin empty/inner; echo 'echo ran' > bin/tool; ln -s \"$PWD/bin/tool\" alias; touch old"
    )
    assert (
        site.run(two, "test -d empty/inner; test ! -x bin/tool; readlink alias >/dev/null; cat alias")
        == "echo ran\n"
    )
    site.run(one, "chmod +x bin/tool; rm -r old empty")
    assert site.run(two, "./alias; ls") == "ran\nalias\nbin\n"
    assert site.stored() == {"alias": "echo ran\n", "bin/tool": "echo ran\n"}


def test_a_file_and_a_directory_change_places(pair):
    site, one, two = pair
    site.run(one, "echo 1 > a; mkdir b; echo 2 > b/c")
    site.run(two, "rm -r a b; mkdir a; echo 3 > a/c; echo 4 > b")
    assert site.run(one, "cat a/c b") == "3\n4\n"


def test_quick_edits_of_the_same_size_are_all_seen(pair):
    site, one, two = pair
    site.run(one, "echo 0 > count")
    for worker in (two, one, two, two, one):
        site.run(worker, "read n < count; echo $((n + 1)) > count")
    assert site.stored() == {"count": "5\n"}


def test_parallel_tasks_keep_each_others_files(pair):
    site, one, two = pair
    site.run(one, "mkdir out; touch out/old")
    running = [
        site.begin(one, "mkdir -p out; echo a > out/a"),
        site.begin(two, "mkdir -p out; echo b > out/b; rm out/old"),
        site.begin(one, "echo c > c"),
    ]
    site.run(two, "echo d > d")
    site.run(one, "cat d")
    for checkout in running:
        checkout.commit()
    assert site.stored() == {"c": "c\n", "d": "d\n", "out/a": "a\n", "out/b": "b\n"}
    assert site.run(one, "ls out") == site.run(two, "ls out") == "a\nb\n"


def test_the_last_writer_wins_whoever_ends_first(pair):
    site, one, two = pair
    first, second = site.begin(one, "echo early > a"), site.begin(two, f"echo early > b; {MOMENT}")
    shell(first, "echo late > b")
    shell(second, "echo late > a")
    first.commit()
    second.commit()
    assert site.run(one, "cat a b") == site.run(two, "cat a b") == "late\nlate\n"


def test_what_a_killed_attempt_left_does_not_replace_its_retry(site):
    one, two = site.worker("api"), site.worker("api")
    site.run(one, "echo old > removed")
    site.begin(one, f"echo half > result; rm removed; {MOMENT}")
    site.run(two, "echo whole > result; echo new > removed")
    assert site.run(one, "cat result removed") == "whole\nnew\n"
    assert site.stored() == {"removed": "new\n", "result": "whole\n"}


def test_removing_a_directory_spares_a_file_that_it_never_saw(site):
    one, two = site.worker("api"), site.worker("api")
    site.run(one, "mkdir out; touch out/old")
    remover = site.begin(one, "rm -r out")
    site.run(two, "echo new > out/new")
    remover.commit()
    assert site.run(one, "ls out") == "new\n"


def test_many_slots_of_one_host(site):
    first = site.worker("api")
    slots = [first, *(site.worker("api", data_dir=site.home / "worker-0") for _ in range(3))]

    def work(number):
        for step in range(5):
            site.run(slots[number], f"echo {step} > {number}-{step}; rm -f {number}-{step - 2}")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert site.stored() == {f"{number}-{step}": f"{step}\n" for number in range(4) for step in (3, 4)}


@pytest.mark.parametrize("kind", ["direct", "api"])
@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("ln -s .. up", "'up' leaves the artifact directory through a symlink"),
        (f"head -c {LIMIT + 1} /dev/zero > big", "'big' is larger than the limit.*max_artifact_bytes"),
        ("touch 'two\nlines'", "control character"),
    ],
)
def test_what_breaks_the_rules_fails_one_task_and_loses_nothing_else(site, kind, command, complaint):
    worker = site.worker(kind)
    with pytest.raises(InvalidInput, match=complaint):
        site.run(worker, f"echo kept > good; {command}")
    assert site.stored() == {"good": "kept\n"}
    assert site.run(worker, "ls") == "good\n"


def test_a_flow_with_no_artifacts_needs_no_api(site):
    worker = site.worker("api", url=f"http://127.0.0.1:{free_port()}", lease_secs=1)
    site.run(worker, "touch scratch; rm scratch")
    assert site.api.store.flows.get(site.flow_id).artifacts_revision == 0
    with pytest.raises(Unavailable, match=r"Cannot reach the API's files at \S+: Connection refused\.$"):
        site.run(worker, "touch kept")


def test_a_worker_with_neither_disk_nor_url_says_what_it_needs(site):
    with pytest.raises(Unavailable, match="SKIRRET_URL"):
        site.run(site.worker("api", url=None, lease_secs=1), "touch a")


def test_blobs_reach_the_same_store(pair):
    site, one, two = pair
    one.blobs.put(site.flow_id, "logs/x/1", b"one")
    two.blobs.put(site.flow_id, "logs/x/2", b"")
    assert two.blobs.names(site.flow_id, "logs/x") == ["logs/x/1", "logs/x/2"]
    assert (two.blobs.get(site.flow_id, "logs/x/1"), one.blobs.get(site.flow_id, "logs/x/2")) == (b"one", b"")


def test_copies_go_when_the_flow_ends_and_a_late_commit_deletes_nothing(site):
    worker = site.worker("api")
    site.run(worker, "mkdir locked; echo a > locked/a; chmod 500 locked")
    late = site.begin(worker)
    worker.tidy()
    assert late.path.exists()
    site.api.request("DELETE", site.path)
    worker.tidy()
    assert files_under(site.home) == []
    late.commit()
    assert site.stored() == {"locked/a": "a\n"}


def test_a_copy_that_someone_removed_is_fetched_again(site):
    worker = site.worker("api")
    site.run(worker, "echo a > a")
    shutil.rmtree(site.begin(worker).path)
    assert site.run(worker, "cat a") == "a\n"


def test_an_ended_flow_leaves_no_empty_directory(site):
    checkout = site.begin(site.worker("direct"))
    files = FileStore(site.api.settings)
    sweep_strays(files, site.api.store)
    assert checkout.path.is_dir()
    site.api.request("DELETE", site.path)
    sweep_strays(files, site.api.store)
    assert not checkout.path.exists()


def test_a_full_store_is_reported_and_the_next_commit_makes_up_for_it(tmp_path):
    (home := tmp_path / "workers").mkdir()
    with small_disk(tmp_path / "files") as root, serving(tmp_path / "api", file_store=str(root)) as served:
        site = Site(*served, home)
        worker = site.worker("api")
        (root / "filler").write_bytes(bytes(3 << 19))
        with pytest.raises(StorageFull, match="No space left"):
            site.run(worker, "head -c 1048576 /dev/zero > a")
        assert site.stored() == {}
        (root / "filler").unlink()
        site.run(worker, "true")
        assert len(site.stored()["a"]) == 1 << 20

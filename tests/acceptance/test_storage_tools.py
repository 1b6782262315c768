import json
import random
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from skirret import InvalidInput
from tests.support.http_server import HttpServer, Raw, Reply
from tests.support.stack import running_stack
from tests.support.tools import shell_tool
from tests.support.waiting import wait_for

EXAMPLE = Path(__file__).parents[2] / "examples" / "tools"


@pytest.fixture(scope="module")
def stack(tmp_path_factory, s3):
    """Its `tool` worker and its `shell` worker share no directory with each other or with the API."""
    root = tmp_path_factory.mktemp("storage")
    keys = {
        "access_key_id": {"env": "KEY_ID"},
        "secret_access_key": {"env": "KEY"},
        "endpoint_url": s3.endpoint_url,
    }
    config = {
        "credentials": [{"name": "keys", **keys}, {"name": "theirs", "organization": "other", **keys}],
        "tools": [shell_tool("sh", "${params.command}", command={"type": "string"})],
    }
    env = {"KEY_ID": s3.access_key_id, "KEY": s3.secret_access_key, "AWS_ENDPOINT_URL": s3.endpoint_url}
    with running_stack(root, env=env, config=config, split=True, workers=0) as running:
        for executor in ("tool", "shell"):
            running.add_worker("--executors", executor, "--data-dir", root / executor, "--concurrency", "2")
        yield running


@pytest.fixture
def web():
    with HttpServer() as server:
        yield server


def get(location, *files, **more):
    return {
        "tool": "storage:get",
        "parameters": {"location": location, **({"files": files} if files else {}), **more},
    }


def put(location, *files, **more):
    return get(location, *files, **more) | {"tool": "storage:put"}


def sh(command):
    return {"tool": "sh", "parameters": {"command": command}}


def bucket_with(s3, objects):
    bucket = s3.bucket()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda key: s3.client.put_object(Bucket=bucket, Key=key, Body=objects[key]), objects))
    return bucket


def read(s3, bucket, key):
    return s3.client.get_object(Bucket=bucket, Key=key)["Body"].read()


def test_files_pass_from_task_to_task_between_hosts(stack, s3, web):
    odd = "sub/é #?%20+.txt"
    bucket = bucket_with(
        s3, {"in/a.txt": b"a", f"in/{odd}": b"b", "in/sub/": b"", "in/c.bin": b"", "inner/d.txt": b""}
    )
    web.on("/pub/w%20x.txt", "w")
    flow = stack.run(
        [
            get(f"s3://{{keys}}@{bucket}/in", "**/*.txt"),
            get(f"{web.url}/pub/?sign=1", "w x.txt", directory="web") | {"tool": "storage:get|p"},
            sh("mkdir out; cat a.txt sub/* web/* > out/all.txt; cp -r sub out; : > out/empty; env"),
            put(f"s3://{{keys}}@{bucket}/done/", ".", directory="out"),
        ]
    )
    assert [task.error for task in flow.tasks] == [None] * 4
    assert [flow.task(each).output["files"] for each in "12"] == [["a.txt", odd], ["web/w x.txt"]]
    assert web.received[0].query == {"sign": "1"}
    assert "\nKEY" not in flow.task("3").output["stdout"]
    assert [key for key in s3.keys(bucket) if key.startswith("done/")] == [
        "done/all.txt",
        "done/empty",
        f"done/{odd}",
    ]
    assert read(s3, bucket, "done/all.txt") == b"abw"


def test_a_pattern_sees_past_the_first_thousand_keys(stack, s3):
    bucket = bucket_with(s3, {f"{number:04}.dat": b"x" for number in range(1010)})
    task = stack.run([get(f"s3://{{keys}}@{bucket}/", "*005.dat")]).task("1")
    assert task.output == {"files": ["0005.dat", "1005.dat"], "bytes": 2}


def test_a_large_file_goes_in_parts(stack, s3):
    data = random.Random(1).randbytes(17 * 1024 * 1024)
    bucket = bucket_with(s3, {"big": data})
    flow = stack.run([get(f"s3://{{keys}}@{bucket}/big"), put(f"s3://{{keys}}@{bucket}/copy", "big")])
    assert flow.state == "succeeded"
    assert read(s3, bucket, "copy/big") == data
    assert s3.client.head_object(Bucket=bucket, Key="copy/big")["ETag"].endswith('-3"')


def test_a_missing_file_fails_at_once_and_nothing_is_moved(stack, s3, web):
    bucket = bucket_with(s3, {"a": b"a"})
    location = f"s3://{{keys}}@{bucket}/"
    tasks = [
        get(location, "a", "b"),
        get(location, "*.x"),
        put(location, "c"),
        get(f"{web.url}/d?sign=hidden"),
    ]
    flow = stack.run([task | {"tool": task["tool"] + "|p"} for task in tasks], stack.queue(max_retries=2))
    assert [task.error for task in flow.tasks] == [
        f"Not found in s3://{bucket}/: 'b'",
        f"Not found in s3://{bucket}/: '*.x'",
        "Not found in the working directory: 'c'",
        f"{web.url}/d answered 404 Not Found",
    ]
    assert [len(task.attempts) for task in flow.tasks] == [1] * 4
    assert stack.client.artifacts.list(flow.id) == []


def test_an_objects_name_cannot_leave_the_working_directory(stack, s3):
    bucket = bucket_with(s3, {"in/fine": b"x", "in/../escaped": b"x"})
    flow = stack.run([get(f"s3://{{keys}}@{bucket}/in/", "**")])
    assert "leaves the working directory" in flow.task("1").error
    assert stack.client.artifacts.list(flow.id) == []
    assert not list(stack.root.rglob("escaped"))


def test_another_organizations_credential_is_out_of_reach(stack, s3):
    location = f"s3://{{theirs}}@{bucket_with(s3, {'a': b'a'})}/"
    with pytest.raises(InvalidInput, match="no credential 'theirs'"):
        stack.submit([get(location, "a")])
    flow = stack.run([sh(f"printf %s '{location}'"), get("${tasks.1.output.stdout}", "a")])
    assert "no credential 'theirs'" in flow.task("2").error
    assert stack.wait(stack.client.jobs.create("other", [get(location, "a")]).id).state == "succeeded"


def test_a_location_with_no_credential_is_read_anonymously(stack, s3):
    bucket = bucket_with(s3, {"private": b"x"})
    s3.client.put_object(Bucket=bucket, Key="public", Body=b"x", ACL="public-read")
    flow = stack.run([get(f"s3://{bucket}/public"), get(f"s3://{bucket}/private")])
    assert flow.task("1").status == "completed"
    assert "403" in flow.task("2").error


def test_a_download_that_breaks_off_is_tried_again(stack, web):
    cut = Raw([b"HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nwh"])
    url = web.on("/file", cut, Reply("busy", 503), "whole")
    flow = stack.run([get(url)], stack.queue(max_retries=2, backoff={"fixed": {"delay_ms": 0}}))
    assert len(flow.task("1").attempts) == 3
    assert stack.client.artifacts.list(flow.id) == ["file"]
    assert stack.client.artifacts.get(flow.id, "file") == b"whole"


def test_cancelling_ends_a_download(stack, web):
    flow = stack.submit([get(web.on("/endless", Reply(web.drip(b"x" * 100_000))))])
    web.wait_for("/endless")
    stack.client.cancel(flow.id)
    wait_for(lambda: web.hangups, "the download to be dropped")
    assert stack.client.artifacts.list(flow.id) == []


def test_the_example_runs_with_no_server(skirret, s3, tmp_path):
    example = shutil.copytree(EXAMPLE, tmp_path / "example")
    config = example / "skirret.yaml"
    config.write_text(
        config.read_text().replace(
            "# endpoint_url: http://localhost:9000", f"endpoint_url: {s3.endpoint_url}"
        )
    )
    s3.client.create_bucket(Bucket="shop-orders")
    for key, rows in {
        "north/north.csv": b"id,item\n2,salt\n",
        "south/south.csv": b"id,item\n1,rye\n",
    }.items():
        s3.client.put_object(Bucket="shop-orders", Key=key, Body=rows)
    keys = {"SHOP_KEY_ID": s3.access_key_id, "SHOP_SECRET": s3.secret_access_key}
    done = skirret("run", example / "job.json", "--config", config, "--json", env=keys)
    assert done.returncode == 0, done.stdout + done.stderr
    assert [task["depends_on"] for task in json.loads(done.stdout)["tasks"]] == [[], [], ["1", "2"], ["3"]]
    assert read(s3, "shop-orders", "all/merged.csv") == b"id,item\n1,rye\n2,salt\n"

"""A data directory's whole state as JSON, so that later releases can be shown to open it.

python -m tests.support.stored_state     writes the fixture of the present format, if there is none
"""

import json
import socket
import tempfile
from pathlib import Path

from orchestrator.store import Store, keys
from orchestrator.store.installation import FORMAT_VERSION
from skirret.stack.store import EmbeddedStore
from tests.support.rig import NO_BACKOFF, shell, task
from tests.support.stack import running_stack

FIXTURES = Path(__file__).parent.parent / "fixtures"
CENTURY = 100 * 365 * 86400
TOOL = {
    "name": "text:say",
    "version": "1.10",
    "parameters": {"type": "object", "properties": {"word": {"type": "string", "default": "hello"}}},
    "executor": "shell",
    "config": {"command": "printf %s '${params.word}'"},
}
FAILS_TWICE = [
    shell("long", command='seq 99; echo kept > "$TASKED_ARTIFACTS/note"'),
    shell("flaky", "long", command='test "$SKIRRET_ATTEMPT" = 3 && cat "$TASKED_ARTIFACTS/note"', retries=1),
    shell("after", "flaky", command="printf %s '${tasks.long.output.stdout}' | tail -n 1"),
]
WAITS = [
    task("ask", "approval", config={"message": "Go on?"}),
    task(
        "grow",
        "spawn",
        "ask",
        config={"command": "echo '[{id: last, executor: noop}]'"},
        spawn_output=["last"],
    ),
    task("say", "tool", "grow/last", config={"tool": TOOL["name"]}),
    task("child", "trigger", config={"queue": "kept", "flow": {"tasks": [task("call", "callback")]}}),
]


def _fill(stack):
    client = stack.client
    config = {"retention_secs": CENTURY, "artifact_retention_secs": CENTURY, "backoff": NO_BACKOFF}
    for queue in ("kept", "paused"):
        client.queues.create(queue, config)
    client.queues.pause("paused")
    client.tools.add(TOOL)
    schedule = client.schedules.create(
        "0 3 * * *", [shell("a")], "kept", timezone="Europe/Paris", enabled=False
    )
    waiting = stack.submit(WAITS, "kept").id
    stack.wait_for_task(waiting, "ask", "waiting")
    child = stack.wait_for_task(waiting, "child", "waiting").child_flow_id
    stack.wait_for_task(child, "call", "waiting")
    failed = stack.run(FAILS_TWICE, "kept").id
    paths = [
        "queues/kept",
        f"schedules/{schedule.id}",
        f"flows/{waiting}",
        f"flows/{failed}",
        f"flows/{failed}/tasks/long/log",
        f"flows/{failed}/artifacts",
    ]
    return {
        "flows": {
            "failed": failed,
            "waiting": waiting,
            "child": child,
            "ready": stack.submit([shell("a")], "paused", idempotency_key="once").id,
        },
        "reader": client.keys.create("reader", [{"action": "skirret:Read", "resource": "queues/kept"}]).key,
        "answers": {path: stack.http.get(f"/api/v1/{path}").json() for path in paths},
    }


def _dump(settings):
    with EmbeddedStore(settings), Store(settings).connection.redis() as redis:
        readers = {
            "string": redis.get,
            "hash": redis.hgetall,
            "set": lambda key: sorted(redis.smembers(key)),
            "list": lambda key: redis.lrange(key, 0, -1),
            "zset": lambda key: dict(redis.zrange(key, 0, -1, withscores=True)),
            "stream": lambda key: dict(redis.xrange(key)),
        }
        kinds = {key: redis.type(key) for key in sorted(redis.keys(f"{keys.PREFIX}*")) if redis.ttl(key) < 0}
        stored = {key: [kind, readers[kind](key)] for key, kind in kinds.items()}
    root = settings.data_dir / "files"
    files = {str(path.relative_to(root)): path for path in sorted(root.rglob("*")) if path.is_file()}
    return {
        "redis": stored,
        "files": {name: path.read_bytes().decode("latin-1") for name, path in files.items()},
    }


def restore(state, settings):
    with EmbeddedStore(settings), Store(settings).connection.redis() as redis:
        writers = {
            "string": redis.set,
            "hash": lambda key, fields: redis.hset(key, mapping=fields),
            "set": lambda key, members: redis.sadd(key, *members),
            "list": lambda key, items: redis.rpush(key, *items),
            "zset": redis.zadd,
            "stream": lambda key, entries: [redis.xadd(key, fields, id) for id, fields in entries.items()],
        }
        for key, (kind, value) in state["redis"].items():
            writers[kind](key, value)
    for name, text in state["files"].items():
        path = settings.data_dir / "files" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode("latin-1"))


def main():
    with tempfile.TemporaryDirectory() as directory:
        # So small, that outputs and logs are found in the file store too.
        with running_stack(Path(directory), env={"SKIRRET_MAX_INLINE_BYTES": 256}) as stack:
            state = _fill(stack)
            stack.parts["serve"].stop()
        text = json.dumps(state | _dump(stack.settings), indent=1)
    with (FIXTURES / f"store-v{FORMAT_VERSION}.json").open("x") as fixture:
        print(text.replace(f"@{socket.gethostname()}", "@host"), file=fixture)


if __name__ == "__main__":
    main()

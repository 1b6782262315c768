"""A flow with a strange value in any place compiles or is refused; it never crashes the compiler."""

import contextlib
import copy
import random

from orchestrator.errors import InvalidInput
from tests.support.compiling import compiled, noop, shell, task


def test_any_value_in_any_place_compiles_or_is_refused():
    tasks = [
        shell(
            "a", "true", retries=1, backoff={"fixed": {"delay_ms": 1}}, condition="true", pool="p", name="n"
        ),
        task("spawn", executor="http", config={"url": "http://h", "headers": {"A": "b"}})
        | {"spawn_output": ["x"]},
        task("trigger", queue="q", wait=True, flow={"tasks": [noop("x", input=1)]}) | {"id": "u"},
        task("container", image="i", command=["sh", "-c", "true"], env={"A": "b"})
        | {"id": "v", "depends_on": ["*"]},
    ]
    strange = [
        None,
        True,
        -1,
        1.5,
        10**40,
        "",
        "\0",
        "[",
        "${tasks.",
        "${tasks.a.output}",
        [],
        [[]],
        {},
        {"": None},
    ]
    generator = random.Random(2)
    for _ in range(1200):
        node = source = {"tasks": copy.deepcopy(tasks), "webhooks": {"on_failure": "http://h"}}
        while True:
            key = generator.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not node[key] or not isinstance(node[key], dict | list) or generator.random() < 0.15:
                break
            node = node[key]
        node[key] = generator.choice(strange)
        with contextlib.suppress(InvalidInput):
            assert compiled(source).model_dump_json()

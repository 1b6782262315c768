from orchestrator.store import keys
from orchestrator.store.logs import Chunk
from orchestrator.store.records import LogHead
from tests.support.rig import shell
from workers.task_log import TaskLog


def messages(rig, flow, offset=0, limit=100_000):
    return [entry.message for entry in rig.store.logs.page(flow, "a", offset=offset, limit=limit)[1]]


def writer(rig, work, limit=2**30):
    head = work.task.log or LogHead(id=work.task.key)
    return TaskLog(rig.store.logs, work.flow.id, "a", work.task.attempt, head, limit)


def test_a_log_reads_the_same_from_redis_and_the_file_store(rig):
    flow = rig.submit([shell("a")])
    work = rig.claim()
    log, lines = writer(rig, work), [f"line {n} é\u2028" for n in range(20_000)]
    for start in range(0, len(lines), 125):
        log.write("stdout", "".join(line + "\n" for line in lines[start : start + 125]))
        log.flush(work.lease.token)
    rig.report(work, log=log.close(work.lease.token))
    assert messages(rig, flow) == lines
    for offset, limit in [(0, 1), (1999, 3000), (19_990, 100), (20_000, 5)]:
        assert messages(rig, flow, offset, limit) == lines[offset : offset + limit]
    assert sum(map(len, rig.redis.hvals(keys.LOGS(flow)))) <= 32 * 1024
    assert [
        event.data["log_count"] for event in rig.store.events.read(flow) if event.name == "task_output"
    ] == [20_000]


def test_a_repeated_append_counts_once(rig):
    flow = rig.submit([shell("a")])
    work = rig.claim()
    change = rig.store.logs.prepare(flow, "a", LogHead(id="x"), [Chunk(1, "stdout", 1, 1, "once")])
    rig.store.logs.append(work.lease.token, change)
    rig.store.logs.append(work.lease.token, change)
    assert messages(rig, flow) == ["once"]


def test_attempts_share_one_log_and_a_cancelled_one_keeps_its_last_words(rig):
    flow = rig.submit([shell("a", retries=1)])
    for text in ("first\n", "no newline"):
        rig.store.sweeps.fire_timers()
        work = rig.claim()
        log = writer(rig, work)
        log.write("stderr", text)
        if work.task.attempt == 2:
            rig.coordinator.cancel(flow)
        failure = {"result": {"error": "It broke.", "retryable": True}}
        rig.store.attempts.report(work.lease.token, failure, log=log.close(work.lease.token))
    _, entries = rig.store.logs.page(flow, "a", offset=0, limit=10)
    assert [(each.attempt, each.stream, each.message) for each in entries] == [
        (1, "stderr", "first"),
        (2, "stderr", "no newline"),
    ]


def test_a_log_stops_at_its_limit_and_says_so(rig):
    flow = rig.submit([shell("a")])
    work = rig.claim()
    log = writer(rig, work, limit=10)
    for _ in range(5):
        log.write("stdout", "12345\n")
    rig.report(work, log=log.close(work.lease.token))
    assert messages(rig, flow) == [
        "12345",
        "1234",
        "[The log has reached max_log_bytes; the rest is not kept]",
    ]

"""Commands that misbehave, through a real worker."""

import sys
from pathlib import Path

from tests.support.rig import shell
from tests.support.stack import TEST_SECRET
from tests.support.waiting import wait_for
from workers.warden import is_zombie

MIB = 1024 * 1024
WITH_SECRET = {"secrets": {"TOKEN": {"env": "TEST_SECRET"}}}


def run(stack, command, queue=None, **fields):
    return stack.run([shell("a", command=command, **fields)], queue).task("a")


def is_running(pid):
    return Path(f"/proc/{pid}").exists() and not is_zombie(pid)


def pids_logged_by(stack, flow_id, count):
    wait_for(lambda: len(stack.log(flow_id, "a").split()) >= count, "the command to log its processes")
    return [int(word) for word in stack.log(flow_id, "a").split()[:count]]


def test_a_failure_keeps_its_output_and_says_why(stack):
    task = run(stack, "echo out; echo first >&2; echo 'the cause' >&2; exit 3")
    assert task.output == {"stdout": "out\n", "stderr": "first\nthe cause\n", "exit_code": 3}
    assert (task.status, task.error) == ("failed", "Exited with code 3: the cause")


def test_retries_are_counted_and_each_attempt_knows_itself(stack):
    command = 'echo "$SKIRRET_FLOW_ID $SKIRRET_TASK_ID"; test "$SKIRRET_ATTEMPT" = 3'
    task = run(stack, command, retries=5, backoff={"fixed": {"delay_ms": 10}})
    assert (task.status, task.retries_remaining, len(task.attempts)) == ("completed", 3, 3)
    assert task.output["stdout"] == f"{task.flow_id} a\n"


def test_a_flood_of_output_takes_bounded_memory(stack):
    peak = "grep VmHWM /proc/$PPID/status >&2"
    task = run(stack, f"yes 0123456789abcde | head -c {200 * MIB}; {peak}")
    assert (task.status, len(task.output["stdout"]), task.output["stdout_truncated"]) == (
        "completed",
        MIB,
        True,
    )
    assert int(task.output["stderr"].split()[1]) < 200 * 1024
    page = stack.http.get(f"/api/v1/flows/{task.flow_id}/tasks/a/log?offset=13000000&limit=1").json()
    assert (page["count"], page["results"][0]["message"]) == (200 * MIB // 16 + 1, "0123456789abcde")


def test_bytes_that_are_not_utf8(stack):
    task = run(stack, r"printf 'a\377b\000c'")
    assert task.output["stdout"] == "a\ufffdb\x00c"
    assert stack.log(task.flow_id, "a") == "a\ufffdb\x00c\n"


def test_stdin_is_empty(stack):
    assert run(stack, "cat; read line; echo $?").output["stdout"] == "1\n"


def test_a_command_gets_only_its_three_streams_and_dies_of_a_closed_pipe(stack):
    task = run(stack, "ls /proc/$$/fd; (yes; echo $? >&2) | true")
    assert (task.output["stdout"].split(), task.output["stderr"]) == (["0", "1", "2"], "141\n")


def test_death_by_a_signal(stack):
    task = run(stack, "kill -INT $$; echo survived")
    assert (task.error, task.output["exit_code"], task.output["signal"]) == (
        "Killed by SIGINT.",
        130,
        "SIGINT",
    )


def test_a_background_child_neither_holds_the_task_nor_outlives_it(stack):
    task = run(stack, "sleep 300 & echo $!; sleep 300 >/dev/null 2>&1 & echo $!")
    assert task.status == "completed"
    wait_for(lambda: not any(is_running(int(pid)) for pid in task.output["stdout"].split()))


def test_a_timeout_ends_the_whole_group_and_keeps_the_output(stack):
    # `timeout` moves to a process group of its own.
    task = run(stack, "sleep 300 & echo $!; timeout 300 sleep 300 & echo $!; wait", timeout_secs=1)
    assert (task.status, task.error) == ("failed", "Timed out after 1 s.")
    pids = [int(pid) for pid in task.output["stdout"].split()]
    assert len(pids) == 2
    wait_for(lambda: not any(map(is_running, pids)))


def test_a_cancel_sends_term_and_then_kill(stack):
    stubborn = "trap 'echo term' TERM; echo $$; while :; do sleep 0.1; done 2>/dev/null"
    flow = stack.submit([shell("a", command=stubborn)])
    (pid,) = pids_logged_by(stack, flow.id, 1)
    stack.client.cancel(flow.id)
    assert stack.client.flow(flow.id).state == "cancelled"
    wait_for(lambda: "term" in stack.log(flow.id, "a"))
    wait_for(lambda: not is_running(pid))


def test_a_secret_split_across_reads_is_masked_for_dependents_too(stack):
    program = (
        "import sys, time; s = sys.argv[1]; print(s[:4], end='', flush=True); time.sleep(0.3); print(s[4:])"
    )
    tasks = [
        shell("a", command=f"{sys.executable} -c \"{program}\" '${{secrets.TOKEN}}'"),
        shell(
            "b",
            "a",
            command="printf %s '${tasks.a.output.stdout}' | wc -c; echo '${secrets.TOKEN}' >&2; false",
        ),
    ]
    flow = stack.run(tasks, stack.queue(**WITH_SECRET))
    assert flow.task("a").output["stdout"] == stack.log(flow.id, "a") == "***\n"
    assert (flow.task("b").output["stdout"].strip(), flow.task("b").error) == ("4", "Exited with code 1: ***")
    assert TEST_SECRET not in stack.logs()
    stored = [path for path in (stack.data_dir / "store").rglob("*") if path.is_file()]
    assert any(flow.id.encode() in path.read_bytes() for path in stored)
    assert not any(TEST_SECRET.encode() in path.read_bytes() for path in stored)


def test_tasks_inherit_no_credential(stack):
    stack.queue(**WITH_SECRET)
    output = run(stack, "env").output["stdout"]
    names = {line.partition("=")[0] for line in output.splitlines()}
    assert {"PATH", "TASKED_ARTIFACTS"} <= names
    assert not {"TEST_SECRET", "SKIRRET_API_KEY", "SKIRRET_REDIS_URL"} & names
    assert "/attempts/***/artifacts" in output


def test_a_secret_that_the_worker_lacks_fails_the_task_and_names_the_variable(stack):
    queue = stack.queue(max_retries=3, secrets={"TOKEN": {"env": "NOT_SET_ANYWHERE"}})
    task = run(stack, "echo '${secrets.TOKEN}'", queue)
    assert (task.status, len(task.attempts)) == ("failed", 1)
    assert "secrets.TOKEN" in task.error
    assert "NOT_SET_ANYWHERE is not set" in stack.log(task.flow_id, "a")

"""Each check passes a faithful record, and fails one that is doctored to break its promise."""

import os

import pytest
import redis

from tests.chaos import checks, leftovers, processes
from tests.chaos.evidence import Evidence, FlowAccount, Submission, TaskAccount
from tests.chaos.faults import FAULTS, choose_faults
from tests.chaos.ledger import Records
from tests.chaos.workload import Plan, PlannedTask, random_plans

# The first attempt of `a` is killed, and `b` waits for `a` through a noop.
FAITHFUL = """
start 1.0 north 11 F a 1 flow
alive 1.2 north 11 F a 1
start 2.0 south 12 F a 2 flow
ok 2.1 south 12 F a 2
start 3.0 north 13 F b 1 flow
ok 3.1 north 13 F b 1
start 4.0 south 14 F c 1 flow a=2.12 file:a=a
ok 4.1 south 14 F c 1
"""


def evidence_of(ledger=FAITHFUL):
    plan = Plan(
        "flow",
        "single",
        [
            PlannedTask("a", retries=1),
            PlannedTask("join", ["a"], "noop"),
            PlannedTask("b", ["join"], retries=0),
            PlannedTask("c", ["a"], answers=["a"], files=["a"]),
        ],
    )
    tasks = {
        "a": TaskAccount("completed", "2.12", ["Lost.", None], 1),
        "join": TaskAccount("completed", None, [None], 1),
        "b": TaskAccount("completed", "1.13", [None], 1),
        "c": TaskAccount("completed", "1.14", [None], 1),
    }
    records = Records()
    for line in ledger.strip().splitlines():
        records.add(line)
    return Evidence(
        [Submission(plan, "F", account=FlowAccount("succeeded", 4, 1, tasks))], records, {"single": 1}
    )


def broken(evidence):
    return {check for check in checks.CHECKS if any(check(evidence))}


def reordered(*numbers):
    lines = FAITHFUL.strip().splitlines()
    return "\n".join(lines[number - 1] for number in numbers)


def test_a_faithful_record_passes():
    assert broken(evidence_of()) == set()


@pytest.mark.parametrize(
    ("ledger", "check"),
    [
        (reordered(1, 2, 5, 6, 3, 4, 7, 8), checks.no_task_starts_before_its_dependencies_succeeded),
        (FAITHFUL.replace("file:a=a", "file:a="), checks.no_task_starts_before_its_dependencies_succeeded),
        (FAITHFUL.replace("ok 3.1", "failed 3.1"), checks.each_result_is_recorded_once),
        (FAITHFUL.replace("a=2.12", "a=1.11"), checks.each_result_is_recorded_once),
        (FAITHFUL + "start 5.0 north 15 F c 2 flow a=2.12 file:a=a", checks.each_result_is_recorded_once),
        (FAITHFUL + "start 5.0 south 15 F b 1 flow", checks.no_attempt_runs_twice_or_beyond_its_retries),
        (
            FAITHFUL + "start 5.0 north 15 F c 1 flow a=2.12 file:a=a",
            checks.no_attempt_runs_twice_or_beyond_its_retries,
        ),
        (reordered(1, 2, 3, 4, 5, 7, 6, 8), checks.concurrency_is_never_exceeded),
        (FAITHFUL + "start 5.0 north 15 G a 1 flow", checks.a_repeated_submission_makes_one_flow),
    ],
)
def test_a_doctored_ledger_fails(ledger, check):
    assert broken(evidence_of(ledger)) == {check}


@pytest.mark.parametrize(
    ("flow_changes", "task_changes", "check"),
    [
        ({"state": "running"}, {}, checks.every_accepted_flow_ends),
        ({"final_events": 2}, {}, checks.each_result_is_recorded_once),
        ({"tasks_succeeded": 5}, {}, checks.each_result_is_recorded_once),
        ({}, {"final_events": 2}, checks.each_result_is_recorded_once),
        ({}, {"final_events": 0}, checks.each_result_is_recorded_once),
        ({}, {"answer": "1.99"}, checks.each_result_is_recorded_once),
        ({"state": "failed"}, {}, checks.every_task_ends_as_it_should),
        ({"state": "cancelled"}, {}, checks.every_task_ends_as_it_should),
        *(
            (
                {"state": "failed", "tasks_succeeded": 3},
                {"status": status},
                checks.every_task_ends_as_it_should,
            )
            for status in ("failed", "dep_failed", "cancelled")
        ),
    ],
)
def test_a_doctored_account_fails(flow_changes, task_changes, check):
    evidence = evidence_of()
    vars(evidence.submissions[0].account).update(flow_changes)
    vars(evidence.submissions[0].account.tasks["c"]).update(task_changes)
    assert broken(evidence) == {check}


def test_a_command_that_lost_its_script_fails():
    evidence = evidence_of()
    evidence.submissions[0].account.tasks["a"].errors[0] = "Exited with code 2: cannot open command.sh"
    assert broken(evidence) == {checks.no_command_is_tripped_up}


def test_a_flow_that_is_gone_fails():
    evidence = evidence_of()
    evidence.submissions[0].account = None
    assert broken(evidence) == {checks.every_accepted_flow_ends}


def test_what_the_driver_saw_fails():
    evidence = evidence_of()
    evidence.leftovers, evidence.mishaps = ["the key k"], ["api ended by itself"]
    assert broken(evidence) == {checks.nothing_is_left, checks.the_fleet_recovers_unaided}


@pytest.mark.parametrize(
    ("frozen", "last_sign", "excused"),
    [
        ("north host", 9.1, True),
        ("north host", 12.0, False),
        ("north worker", 9.1, False),
        ("island host", 9.1, False),
    ],
)
def test_only_a_frozen_hosts_command_may_outlive_its_retry_and_only_briefly(frozen, last_sign, excused):
    lines = FAITHFUL.strip().splitlines()
    lines.insert(2, f"freeze 1.3 {frozen}")
    lines += [f"thaw 9.0 {frozen}", f"alive {last_sign} north 11 F a 1"]
    overlap = {checks.no_task_runs_beside_its_own_retry, checks.concurrency_is_never_exceeded}
    assert broken(evidence_of("\n".join(lines))) == (set() if excused else overlap)


def test_a_stray_key_is_found(store_settings):
    with redis.Redis.from_url(store_settings.store_url, decode_responses=True) as client:
        client.mset({"skirret:meta": 1, "skirret:tasks:f_1": 1})
        client.set("skirret:tick", 1, ex=60)
        client.set("celery-task-meta-1", 1, ex=86400)
        assert sorted(leftovers.stray_keys(client)) == [
            "the key celery-task-meta-1",
            "the key skirret:tasks:f_1",
        ]


def test_a_stray_file_is_found(tmp_path):
    strays = [tmp_path / "data/scratch/0123456789abcdef/lease", tmp_path / "data/files/blobs/f_1"]
    for path in (*strays, tmp_path / "data/workers"):
        path.mkdir(parents=True)
    assert sorted(leftovers.stray_files(tmp_path)) == sorted(f"the file {path}" for path in strays)


def test_a_stray_process_is_found():
    (found,) = leftovers.stray_processes([1, os.getpid()], own={1})
    assert found.startswith(f"the process {os.getpid()}: ")
    assert os.getpid() in processes.family(os.getppid())


def test_a_seed_decides_the_flows_and_the_faults():
    assert random_plans(7, 3000) == random_plans(7, 3000) != random_plans(8, 3000)
    assert sum(len(plan.all_tasks()) for plan in random_plans(7, 3000)) == 3000
    faults = choose_faults(7, 50, None, True)
    assert faults == choose_faults(7, 50, None, True) != choose_faults(8, 50, None, True)
    assert set(faults[: len(FAULTS)]) == set(FAULTS)

"""Quoting for job scripts, the pace of polls, and reading Slurm's refusals."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from workers.hpc import pacing
from workers.hpc.handle import Handle
from workers.hpc.quoting import path_word, under
from workers.hpc.schedulers.slurm import Slurm
from workers.hpc.shell import LocalShell, whole
from workers.hpc.tailing import SPAN_BYTES, whole_lines

POLICY = (
    "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy "
    "(job submit limit, user's size and/or time limits)"
)


@settings(derandomize=True, max_examples=20, deadline=None, database=None)
@given(st.lists(st.text(" '\"\\$`!%*~-#;\n\raé{}", max_size=12), min_size=1, max_size=10))
def test_a_path_comes_through_bash_unchanged(names):
    words = [path_word(f"/{name}") for name in names]
    assert "\n" not in "".join(words)
    assert LocalShell().run(f"printf '%s|' {' '.join(words)}").text == "".join(f"/{name}|" for name in names)


def test_only_a_leading_tilde_is_a_home(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    paths = ["~", "~/a b", "~$(id)", "-n", "~\n"]
    printed = LocalShell().run(f"printf '%s|' {' '.join(map(path_word, paths))}").text
    assert printed == f"{tmp_path}|{tmp_path}/a b|./~$(id)|./-n|./~\n|"
    assert [under("~/w", each) for each in (None, "a", "/a", "~ada/a")] == ["~/w", "~/w/a", "/a", "~ada/a"]


def test_half_a_request_runs_nothing(tmp_path):
    half = whole(f"touch {tmp_path}/ran\ntrue")[:-2].decode()
    assert LocalShell().run(f"eval '{half}'").status
    assert not (tmp_path / "ran").exists()


def test_polls_start_quick_and_back_off():
    delays = [pacing.look_delay(quiet, 30) for quiet in (*range(100), 10**9)]
    assert delays == sorted(delays)
    assert delays[-1] == 30
    first_minute = [delay for delay, at in zip(delays, itertools.accumulate(delays), strict=True) if at < 60]
    assert max(first_minute) < 2


def test_the_scheduler_is_asked_less_and_less_until_the_job_ends():
    job, asked = Handle(name="a", changed_at=1000), []
    for now in range(1000, 1130):
        if pacing.query_is_due(job, now, 30):
            job.queried_at = now
            asked.append(now - 1000)
    assert asked == [2, 4, 8, 16, 32, 62, 92, 122]
    job.exit_code, job.changed_at = 0, 1123
    assert pacing.query_is_due(job, 1123, 30)


@pytest.mark.parametrize(
    ("refusal", "obstacle"),
    [
        (f"sbatch: error: AssocMaxSubmitJobLimit\n{POLICY}", "limit"),
        (POLICY, "limit"),
        (f"sbatch: error: QOSMaxWallDurationPerJobLimit\n{POLICY}", None),
        (f"sbatch: error: MaxGRESPerAccount\n{POLICY}", None),
        (f"sbatch: error: MaxSubmitJobsPerAccount\n{POLICY}", "limit"),
        ("Batch job submission failed: Message receive failure", "doubt"),
        ("Batch job submission failed: System submissions disabled", "away"),
        ("sbatch: error: Slurm temporarily unable to accept job, sleeping and retrying", "limit"),
        ("Batch job submission failed: Unable to contact slurm controller (connect failure)", "away"),
        ("Batch job submission failed: Socket timed out on send/recv operation", "doubt"),
        ("Batch job submission failed: Invalid account or account/partition combination specified", None),
    ],
)
def test_refusals_that_pass_are_told_from_those_that_stay(refusal, obstacle):
    assert Slurm(LocalShell()).obstacle_in(refusal) == obstacle


def test_logs_are_cut_between_lines():
    assert [whole_lines(data) for data in (b"a\nb", b"10%\r20", b"a")] == [b"a\n", b"10%\r", b""]
    assert whole_lines(b"x" * SPAN_BYTES + b" secr") == b"x" * SPAN_BYTES + b" "

"""PBS Pro and Torque, played by scripts whose output is written after their manuals. No real PBS runs."""

import os

import pytest

from workers.hpc.errors import Refused
from workers.hpc.handle import Handle
from workers.hpc.job import Resources
from workers.hpc.schedulers.pbs import Pbs
from workers.hpc.shell import LocalShell

PRO, TORQUE = "echo 'pbs_version = 22.05.11'", "echo 'Version: 6.1.3' >&2"
NAME = "skirret-" + "long" * 20
JOB = Handle(name=NAME, job_id="12.head")


def record(state, *attributes):
    lines = [f"Job_Name = {NAME[:60]}\n\t{NAME[60:]}", "Job_Owner = ada@login", f"job_state = {state}"]
    lines += ["Variable_List = PBS_O_HOME=/home/ada,PBS_O_LANG=C,\n\tPBS_O_QUEUE=workq", *attributes]
    return "cat <<'EOF'\nJob Id: 12.head\n" + "".join(f"    {line}\n" for line in lines) + "\nEOF\n"


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def install(version, qstat="", **others):
        for name, script in {
            "qstat": f'[ "$1" = --version ] && {{ {version}; exit; }}\n{qstat}',
            **others,
        }.items():
            (tmp_path / name).write_text(f"#!/bin/bash\n{script}\n")
            (tmp_path / name).chmod(0o755)
        return Pbs(LocalShell())

    return install


@pytest.mark.parametrize(
    ("version", "expected"),
    [
        (PRO, "select=1:ncpus=4:ngpus=2:mem=16384mb,walltime=36:00:00"),
        (TORQUE, "nodes=1:ppn=4:gpus=2,mem=16384mb,walltime=36:00:00"),
    ],
)
def test_each_line_is_asked_in_its_own_words(install, version, expected):
    pbs = install(version, qsub='echo "$@"')
    command = pbs.submit_command("skirret-a", Resources("workq", 4, 16384, 36 * 3600, "gpu:a100:2", "lab"))
    assert pbs.shell.run(command).text.endswith(f"-q workq -A lab -l {expected} job.sh")


@pytest.mark.parametrize(("queue", "gres"), [("a b", None), ("-I", None), ("workq", "licence:1")])
def test_what_pbs_cannot_take_is_refused(queue, gres):
    with pytest.raises(Refused):
        Pbs(LocalShell()).submit_command("skirret-a", Resources(queue, 1, 1, 1, gres, None))


@pytest.mark.parametrize(
    ("version", "state", "attribute", "expected"),
    [
        (PRO, "Q", "substate = 10", ("queued", None)),
        (PRO, "R", "substate = 42", ("running", None)),
        (PRO, "E", "Exit_status = 0", ("ending", None)),
        (PRO, "F", "Exit_status = 0", ("ended", "COMPLETED")),
        (PRO, "F", "Exit_status = -29", ("ended", "TIMEOUT (exit status -29)")),
        (PRO, "F", "Exit_status = -27", ("ended", "OUT_OF_MEMORY (exit status -27)")),
        (PRO, "F", "substate = 91", ("ended", "CANCELLED")),
        (TORQUE, "C", "exit_status = 3", ("ended", "FAILED")),
        (TORQUE, "C", "exit_status = -11", ("ended", "TIMEOUT (exit status -11)")),
        (TORQUE, "C", "exit_status = 271", ("ended", "KILLED (exit status 271)")),
    ],
)
def test_states_are_read(install, version, state, attribute, expected):
    # Torque would answer -x with XML.
    arguments = "-x -f 12.head" if version == PRO else "-f 12.head"
    entry = (
        install(version, f'[ "$*" = "{arguments}" ] || exit 2\n{record(state, attribute)}')
        .query([JOB])
        .find(JOB)
    )
    assert (entry.phase, entry.state) == expected


def test_a_forgotten_id_hides_no_other_job(install):
    gone = Handle(name="skirret-gone", job_id="9.head")
    qstat = f"echo 'qstat: Unknown Job Id 9.head' >&2\n{record('R')}exit 153"
    listing = install(PRO, qstat).query([gone, JOB])
    assert (listing.find(gone), listing.unknown, listing.find(JOB).phase) == (None, set(), "running")


def test_a_server_that_keeps_no_history_is_asked_without_it(install):
    refusal = "[ $1 = -x ] && { echo 'qstat: PBS is not configured to maintain job history' >&2; exit 1; }"
    assert install(PRO, f"{refusal}\n{record('R')}").query([JOB]).find(JOB).phase == "running"


def test_a_server_that_is_down_tells_nothing(install):
    listing = install(PRO, "echo 'qstat: cannot connect to server head (errno=15010)' >&2; exit 255").query(
        [JOB]
    )
    assert listing.unknown == {NAME}
    assert "cannot connect" in listing.trouble


def test_a_job_is_found_by_name(install):
    pbs = install(TORQUE, record("Q"), qselect=f'[ "$*" = "-N {NAME}" ] && echo 12.head; exit 0')
    assert pbs.query([Handle(name=NAME)]).find(JOB).job_id == "12.head"
    assert pbs.query([Handle(name="skirret-other")]).entries == {}


def test_answers_to_qsub_are_told_apart():
    pbs = Pbs(LocalShell())
    assert pbs.read_id("You have 300 hours left\n1234.head.example.org\n1.5 TB free") == (
        "1234.head.example.org",
        None,
    )
    assert pbs.obstacle_in("qsub: would exceed queue generic's per-user limit") == "limit"
    assert pbs.obstacle_in("qsub: Maximum number of jobs already in queue") == "limit"
    assert pbs.obstacle_in("qsub: cannot connect to server head (errno=111)") == "away"
    assert pbs.obstacle_in("qsub: Request not allowed: Server shutting down") == "away"
    assert pbs.obstacle_in("qsub: Job violates queue and/or server resource limits") is None

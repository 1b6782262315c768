"""Every kind of fault, once."""

import subprocess
import sys

import pytest

from tests.chaos.__main__ import PROGRAMS
from tests.chaos.faults import FAULTS
from tests.support.processes import REPOSITORY, marked_environment
from tests.support.waiting import require, unavailable


@pytest.mark.timeout(600)
def test_the_promises_hold(tmp_path):
    require(*PROGRAMS, install=" ".join(PROGRAMS.values()), root=True)
    if subprocess.run(
        ["unshare", "--net", "--pid", "--fork", "--mount-proc", "true"], check=False
    ).returncode:
        unavailable("Needs the right to make namespaces.")
    options = ["--seed=1", "--tasks=800", f"--faults={len(FAULTS)}", f"--directory={tmp_path / 'run'}"]
    driver = subprocess.run(
        [sys.executable, "-m", "tests.chaos", *options],
        cwd=REPOSITORY, env=marked_environment(), capture_output=True, text=True, check=False,
    )  # fmt: skip
    assert driver.returncode == 0, driver.stdout + driver.stderr
    assert [fault.name for fault in FAULTS if f"1 {fault.name}" not in driver.stdout] == []

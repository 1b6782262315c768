"""Times cluster jobs through SSH against a plain sbatch loop, and the gaps in a chain of short jobs.

    python -m benchmarks.cluster [--jobs 200] [--links 10] [--rounds 3]

The targets: at most 1.5 times the loop, and a submission within 2 s of its dependency's end.
It starts a private Slurm and sshd, so it needs what the cluster tests need.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from tests.support.clusters import task
from tests.support.slurm import Slurm, running_slurm
from tests.support.stack import Stack, running_stack

# The resources are a task's defaults, so Slurm runs as many at once in both cases.
LOOP = """
for _ in $(seq {jobs}); do sbatch --quiet --mem=4G --time=1:00:00 --wrap=true; done
while [ -n "$(squeue --noheader)" ]; do sleep 0.2; done
"""
LINK_SECS = (0, 1, 3, 8)


def time_loop(slurm: Slurm, jobs: int) -> float:
    began = time.perf_counter()
    slurm.run("bash", "-c", LOOP.format(jobs=jobs), timeout=None)
    return time.perf_counter() - began


def time_skirret(stack: Stack, jobs: int) -> float:
    began = time.perf_counter()
    flow = stack.client.wait_for_end(stack.submit([task(f"t{n}") for n in range(jobs)]).id)
    assert flow.tasks_succeeded == jobs
    return time.perf_counter() - began


def chain_gaps(stack: Stack, slurm: Slurm, links: int) -> list[float]:
    """From each command's last instant until sbatch has accepted the next job."""
    accepted = slurm.root / "accepted"
    slurm.replace("sbatch", f'$real "$@" && date +%s.%N >>{accepted}')
    chain = [
        task(f"t{n}", f"sleep {LINK_SECS[n % len(LINK_SECS)]}; date +%s.%N", deps=[f"t{n - 1}"] if n else [])
        for n in range(links + 1)
    ]
    ends = [float(each.output["stdout"]) for each in stack.run(chain, timeout=None).tasks]
    submissions = map(float, accepted.read_text().split()[1:])
    return [submission - end for submission, end in zip(submissions, ends[:-1], strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--links", type=int, default=10, help="dependencies in the chain")
    parser.add_argument("--rounds", type=int, default=3, help="of the loop and of Skirret, in turn")
    options = parser.parse_args()
    with (
        running_slurm() as slurm,
        tempfile.TemporaryDirectory() as directory,
        running_stack(Path(directory), env=slurm.env, config={"backends": [slurm.backend()]}) as stack,
    ):
        gaps = chain_gaps(stack, slurm, options.links)
        print(f"{len(gaps)} links: median gap {statistics.median(gaps):.2f} s, longest {max(gaps):.2f} s")
        for spy in slurm.sshd.bin.iterdir():
            spy.unlink()
        rounds = [
            (time_loop(slurm, options.jobs), time_skirret(stack, options.jobs)) for _ in range(options.rounds)
        ]
        loop, skirret = map(statistics.median, zip(*rounds, strict=True))
        print(
            f"{options.jobs} jobs: sbatch loop {loop:.1f} s, Skirret {skirret:.1f} s, {skirret / loop:.2f} times"
        )


if __name__ == "__main__":
    main()

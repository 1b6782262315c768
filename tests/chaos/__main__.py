"""python -m tests.chaos --seed 1 --tasks 50000 --faults 200"""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

PROGRAMS = {"redis-server": "redis-server", "ip": "iproute2", "nft": "nftables", "unshare": "util-linux"}
_INSIDE = "CHAOS_IN_NAMESPACES"


def main():
    parser = argparse.ArgumentParser("python -m tests.chaos", description=sys.modules[__package__].__doc__)
    parser.add_argument(
        "--seed", type=int, default=1, help="decides the flows, and the faults and their order"
    )
    parser.add_argument("--tasks", type=int, default=2000)
    parser.add_argument("--faults", type=int, default=30, help="every kind comes once before any comes again")
    parser.add_argument("--only", nargs="+", metavar="FAULT", help="only these kinds of fault")
    parser.add_argument("--lease-secs", type=float, default=4)
    parser.add_argument(
        "--no-sentinel", action="store_true", help="one Redis with no replicas, so no failover"
    )
    parser.add_argument(
        "--directory", type=Path, help="a new directory for the records, kept even if all is well"
    )
    options = parser.parse_args()

    os.environ["PATH"] += ":/usr/sbin:/sbin"
    if missing := [package for program, package in PROGRAMS.items() if not shutil.which(program)]:
        parser.error(f"install {' '.join(missing)}")
    if os.geteuid():
        parser.error("it needs root, to make namespaces")
    if options.directory and options.directory.exists():
        parser.error(f"{options.directory} exists")
    if not os.environ.pop(_INSIDE, None):
        _start_again_in_namespaces()

    from tests.chaos.faults import choose_faults
    from tests.chaos.run import run

    try:
        faults = choose_faults(options.seed, options.faults, options.only, not options.no_sentinel)
    except ValueError as error:
        parser.error(str(error))
    root = (options.directory or Path(tempfile.mkdtemp(prefix="chaos-"))).absolute()
    print(f"The records are in {root}.", flush=True)
    passed = run(root, options.seed, options.tasks, faults, options.lease_secs, not options.no_sentinel)
    if passed and not options.directory:
        shutil.rmtree(root)
    return 0 if passed else 1


def _start_again_in_namespaces():
    """There, no fault can reach another's process or packet, and all processes end with the driver."""
    namespaces = ["unshare", "--net", "--pid", "--mount-proc", "--fork", "--kill-child"]
    # The shell stays as the first process, which reaps orphans.
    driver = ["sh", "-c", '"$@"; exit', "sh", sys.executable, "-m", __package__, *sys.argv[1:]]
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith(("SKIRRET_", "TASKED_"))
    }
    os.execvpe("unshare", namespaces + driver, {**inherited, _INSIDE: "1"})


if __name__ == "__main__":
    sys.exit(main())

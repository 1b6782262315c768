"""Runs in a task package's own interpreter, so it uses the standard library alone.

Its arguments are `describe PACKAGE`, or `create` or `check` with `PACKAGE TASK_LIST`. It first prints
`STARTED`, and its last line is JSON, which says where the manifest is.
"""

import json
import os
import re
import sys
from importlib import metadata, util

MANIFEST = "__FRACTAL_MANIFEST__.json"
STARTED = "probing"


def module_directories(package: str) -> list[str]:
    spec = util.find_spec(re.sub(r"[-_.]+", "_", package).lower())
    return list(spec.submodule_search_locations or []) if spec else []


def not_installed(package: str) -> SystemExit:
    return SystemExit(
        f"{package!r} is not installed for {sys.executable}; is that the package's interpreter?"
    )


def describe(package: str) -> dict[str, str]:
    # What is in the current directory will not be there on a worker.
    sys.path[:] = [each for each in sys.path if each]
    try:
        distribution = metadata.distribution(package)
    except metadata.PackageNotFoundError:
        raise not_installed(package) from None
    # An editable install lists none of its files, so the module of its name is looked at too.
    listed = [os.path.dirname(each.locate()) for each in distribution.files or [] if each.name == MANIFEST]
    for root in module_directories(package) + listed:
        if os.path.isfile(os.path.join(root, MANIFEST)):
            return {"version": distribution.version, "root": os.path.abspath(root)}
    raise SystemExit(f"{package!r} has no {MANIFEST}; make it with `skirret manifest create`")


def run_library(action: str, package: str, task_list: str) -> dict[str, str]:
    if not module_directories(package):
        raise not_installed(package)
    try:
        commands = metadata.distribution("fractal-task-tools").entry_points
    except metadata.PackageNotFoundError:
        raise not_installed("fractal-task-tools") from None
    sys.argv[1:] = [action, f"--package={package}", f"--task-list-path={task_list}"]
    try:
        next(each for each in commands if each.name == "fractal-manifest").load()()
    except Exception as error:
        raise SystemExit(f"{type(error).__name__}: {error}") from None
    return {"root": os.path.abspath(module_directories(package)[0])}


if __name__ == "__main__":
    print(STARTED, flush=True)
    found = describe(sys.argv[2]) if sys.argv[1] == "describe" else run_library(*sys.argv[1:])
    print("\n" + json.dumps(found))

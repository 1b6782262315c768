"""Asks a task package's own interpreter about it. Skirret never imports such a package."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Literal

from orchestrator.errors import InvalidInput
from orchestrator.formats.reading import read_document
from orchestrator.model.base import JsonObject
from orchestrator.model.fractal import InstalledPackage
from orchestrator.settings.limits import Limits
from orchestrator.tools.fractal import probe


def find_package(package: str, python: str | None) -> InstalledPackage:
    interpreter = _interpreter(python)
    found = _probe(interpreter, "describe", package)
    manifest = _read_manifest(Path(found["root"], probe.MANIFEST))
    return InstalledPackage(package=package, python=interpreter, manifest=manifest, **found)


def run_manifest_command(
    action: Literal["create", "check"], package: str, python: str | None, task_list: str
) -> Path:
    """Has `fractal-task-tools` write the manifest, or compare it with the task list. Returns its path."""
    return Path(_probe(_interpreter(python), action, package, task_list)["root"], probe.MANIFEST)


def _read_manifest(path: Path) -> JsonObject:
    """Errors name the file, since the user named only the package."""
    try:
        manifest = read_document(path.read_bytes(), Limits())
    except InvalidInput as error:
        raise InvalidInput("invalid_manifest", f"{path}: {error}") from None
    if not isinstance(manifest, dict):
        raise InvalidInput("invalid_manifest", f"{path}: must hold an object")
    return manifest


def _interpreter(python: str | None) -> str:
    """`python` may also be an environment's directory."""
    if not python:
        return sys.executable
    path = os.path.expanduser(python)
    found = shutil.which(path) or shutil.which(os.path.join(path, "bin", "python"))
    if found is None:
        raise InvalidInput("invalid_package", f"there is no interpreter at {python}")
    # Links are not followed: a virtual environment's interpreter is one, and works only by that path.
    return os.path.abspath(found)


def _probe(interpreter: str, action: str, package: str, *arguments: str) -> JsonObject:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}", package):
        raise InvalidInput("invalid_package", f"{package!r} is not the name of a package")
    argv = [interpreter, "-c", Path(probe.__file__).read_text(), action, package, *arguments]
    try:
        done = subprocess.run(
            argv, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
    except OSError as error:
        raise InvalidInput("invalid_package", f"{interpreter} cannot be run: {error.strerror}") from None
    _, started, printed = done.stdout.partition(f"{probe.STARTED}\n")
    if not started:
        raise InvalidInput("invalid_package", f"{interpreter} is not a working Python interpreter")
    if done.returncode == 0:
        with contextlib.suppress(IndexError, ValueError, TypeError):
            return dict(json.loads(printed.splitlines()[-1]))
    said = [line for line in (printed + done.stderr).splitlines() if _is_finding(line)]
    raise InvalidInput("invalid_package", "\n".join(said) or f"{interpreter} exited with {done.returncode}")


def _is_finding(line: str) -> bool:
    """The library logs its progress among its findings."""
    return bool(line.strip()) and not re.search(r"(^|; )(DEBUG|INFO|WARNING|ERROR)[:;]", line)

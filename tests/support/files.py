"""Helpers for the tests of artifacts and exports."""

import hashlib
import json
import subprocess
from contextlib import contextmanager

from tests.support.waiting import require, unavailable


@contextmanager
def small_disk(path, size="2m"):
    """Mounts a file system that really fills up."""
    require("mount", root=True)
    path.mkdir(parents=True, exist_ok=True)
    mounted = subprocess.run(
        ["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", path], capture_output=True
    )
    if mounted.returncode:
        unavailable(f"Needs the right to mount a tmpfs: {mounted.stderr.decode().strip()}")
    try:
        yield path
    finally:
        subprocess.run(["umount", "--lazy", path], check=True)


def checksum_of(export):
    text = json.dumps({**export, "checksum": None}, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    return hashlib.sha256(text.encode()).hexdigest()


def files_under(path):
    return sorted(str(each.relative_to(path)) for each in path.rglob("*") if not each.is_dir())

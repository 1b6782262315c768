"""Waiting on a condition, and doing without a service."""

import contextlib
import os
import secrets
import shutil
import socket
import time

import pytest


def wait_for(condition, what=None, *, timeout=60, interval=0.05):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            code = getattr(condition, "__code__", None)
            place = f"the condition at {code.co_filename}:{code.co_firstlineno}" if code else condition
            raise AssertionError(f"Waited {timeout} s in vain for {what or place}; last saw {value!r}.")
        time.sleep(interval)
    return value


def require(*programs, install=None, root=False):
    """Returns the first program's path. Skips the test if one is missing, but fails it under CI."""
    search_path = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin", "/sbin"])
    paths = [shutil.which(program, path=search_path) for program in programs]
    if missing := [program for program, path in zip(programs, paths, strict=True) if path is None]:
        unavailable(f"Needs {', '.join(missing)}: install {install or ' '.join(missing)}.")
    if root and os.geteuid() != 0:
        unavailable(f"Needs root to start {', '.join(programs)}.")
    return paths[0] if paths else None


def unavailable(reason):
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def free_port():
    """Below the range of outgoing connections, one of which could otherwise take it while its server is down."""
    while True:
        port = 12_000 + secrets.randbelow(20_000)
        with contextlib.suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            return port

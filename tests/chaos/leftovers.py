"""What remains once retention has had its way with every flow."""

import contextlib
import fnmatch
import os

from orchestrator.store import keys
from tests.chaos import processes
from tests.chaos.traffic import insist
from tests.support.waiting import wait_for

PATIENCE_SECS = 60
LASTING_KEYS = [
    *(key() for key in (keys.META, keys.COUNTERS, keys.QUEUES, keys.SECRET_VARIABLES, keys.WORKERS)),
    keys.QUEUE("*"),
    keys.CATALOG("*"),
    # Where Celery notes who listens to which queue.
    "_kombu.binding*",
]
# A lost tick's counters and a half-staged flow remove themselves.
LONGEST_EXPIRY_SECS = 600
LASTING_PATHS = [
    "tmp",
    "data",
    "data/address",
    "data/workers",
    "data/workers/*.lock",
    "data/files/installations/*",
    # A write that a kill cut short, which the API removes after a quarter of an hour.
    "data/files/staging/*",
    *(f"data/files{folder}" for folder in ("", "/installations", "/artifacts", "/blobs", "/staging")),
    *(f"data/{folder}{below}" for folder in ("scratch", "mirrors") for below in ("", "/" + "?" * 16)),
]


def find_leftovers(fleet):
    """Stops Skirret's parts on the way."""
    client = fleet.client
    queues = [queue.id for queue in insist(client.queues.list)]
    for queue in queues:
        insist(client.queues.update, queue, {"retention_secs": 0})

    def in_store():
        with fleet.broker() as broker:
            taken = [f"a place in the queue {id}" for id in queues if insist(client.queues.load, id).running]
            return taken + stray_keys(broker)

    found = _lasting(in_store)
    found += _lasting(lambda: [each for disk in fleet.disks for each in stray_files(disk)])
    fleet.stop_parts()
    servers = [*fleet.group.servers, *fleet.group.sentinels] if fleet.group else [fleet.store]
    own = {1, os.getpid(), fleet.island.pid}
    own.update(pid for server in servers for pid in processes.family(server.process.pid))
    return found + _lasting(lambda: stray_processes(processes.parents(), own))


def stray_keys(client):
    others = (key for key in client.scan_iter(count=1000) if not _matches(key, LASTING_KEYS))
    return [f"the key {key}" for key in others if not -1 != client.ttl(key) <= LONGEST_EXPIRY_SECS]


def stray_files(disk):
    paths = (
        os.path.relpath(os.path.join(parent, name), disk)
        for parent, folders, files in os.walk(disk)
        for name in folders + files
    )
    return [f"the file {disk / path}" for path in paths if not _matches(path, LASTING_PATHS)]


def stray_processes(pids, own):
    return [f"the process {pid}: {processes.command_line(pid)}" for pid in pids if pid not in own]


def _lasting(look):
    with contextlib.suppress(AssertionError):
        wait_for(lambda: not look(), timeout=PATIENCE_SECS, interval=0.5)
    return look()


def _matches(name, patterns):
    return any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns)

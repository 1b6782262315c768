"""A host with no scheduler: a job is a process group that outlives the connection."""

import re
from collections.abc import Sequence

from workers.hpc.handle import Handle
from workers.hpc.job import Resources
from workers.hpc.schedulers.base import Entry, Listing, Scheduler

KILL_WAIT_SECS = 5
_LEADER = re.compile(r"^\s*(\d+)\s+\1\s+\S*bash job\.sh (skirret-\S+)\s*$", re.MULTILINE)


class Detached(Scheduler):
    own_id = "$$"
    # As a scheduler would, end what the task left running.
    epilogue = "kill -KILL 0"

    def prologue(self, resources: Resources) -> str:
        if not resources.seconds:
            return ""
        return (
            f"(sleep {resources.seconds}; trap '' TERM; kill -ALRM $$; kill -TERM 0; "
            f"sleep {KILL_WAIT_SECS}; finish 137 overtime) &"
        )

    def submit_command(self, name: str, resources: Resources) -> str:
        # Job control gives it a process group of its own.
        return (
            f'set -m; nohup bash job.sh {name} >scheduler.log 2>&1 </dev/null & disown; echo "$!;$HOSTNAME"'
        )

    def query(self, jobs: Sequence[Handle]) -> Listing:
        reply = self.shell.run(
            'echo "$HOSTNAME"; ps -A -ww -o pid= -o pgid= -o args= | grep -F job.sh; exit ${PIPESTATUS[0]}'
        )
        listing = Listing()
        if reply.status:
            listing.fail(jobs, reply.text)
        host = reply.text.partition("\n")[0]
        for pid, name in _LEADER.findall(reply.text):
            listing.add(name, Entry(pid, "running", cluster=host))
        # One name may lead to several login nodes. Only its exit file tells of a job on another.
        listing.unknown.update(
            job.name for job in jobs if job.cluster not in (None, host) and job.exit_code is None
        )
        return listing

    def cancel(self, entries: Sequence[Entry], *, force: bool) -> None:
        groups = " ".join(f"-{entry.job_id}" for entry in entries)
        self.shell.run(f"kill -{'KILL' if force else 'TERM'} -- {groups}")

    def check(self) -> str | None:
        reply = self.shell.run("type nohup >/dev/null && ps -A -ww -o pid= -o pgid= -o args= >/dev/null")
        return reply.text[-500:] if reply.status else None

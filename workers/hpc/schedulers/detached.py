"""A host with no scheduler: a job is a process group that outlives the connection."""

import re
from collections.abc import Sequence
from shlex import quote

from workers.hpc.handle import Handle
from workers.hpc.job import Resources
from workers.hpc.quoting import path_word
from workers.hpc.schedulers.base import Entry, Listing, Scheduler
from workers.hpc.shell import Shell

KILL_WAIT_SECS = 5
PULSE_SECS = 3
# A job that has not touched its folder for so long went down with its host.
SILENT_MINUTES = 10
_LEADER = re.compile(r"^\s*(\d+)\s+\1\s+\S*bash job\.sh (skirret-\S+)\s*$", re.MULTILINE)


class Detached(Scheduler):
    own_id = "$$"
    # As a scheduler would, end what the task left running.
    epilogue = "kill -KILL 0"

    def __init__(self, shell: Shell, jobs_folder: str) -> None:
        super().__init__(shell)
        self._root = path_word(jobs_folder)

    def prologue(self, resources: Resources) -> str:
        stop = f"trap '' TERM; kill -TERM 0; sleep {KILL_WAIT_SECS}; finish 137"
        # One name may lead to several login nodes, and the others reach the job only through its folder.
        pulse = f"while [ ! -e withdrawn ] && kill -0 $$ 2>/dev/null; do touch .; sleep {PULSE_SECS}; done"
        lines = [f"({pulse}; {stop} signalled) &"]
        if resources.seconds:
            lines.append(f"(sleep {resources.seconds}; kill -ALRM $$; {stop} overtime) &")
        return "\n".join(lines)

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
        elsewhere = [job for job in jobs if job.cluster not in (None, host)]
        living = self._with_a_pulse(elsewhere) if elsewhere else []
        for job in elsewhere:
            if job.job_id and job.name in living:
                listing.add(job.name, Entry(job.job_id, "running", cluster=job.cluster))
        return listing

    def cancel(self, entries: Sequence[Entry], *, force: bool) -> None:
        signal = "KILL" if force else "TERM"
        self.shell.run(
            "\n".join(
                f'[ "$HOSTNAME" = {quote(entry.cluster or "")} ] && kill -{signal} -- -{entry.job_id}'
                for entry in entries
            )
        )

    def check(self) -> str | None:
        reply = self.shell.run("type nohup >/dev/null && ps -A -ww -o pid= -o pgid= -o args= >/dev/null")
        return reply.text[-500:] if reply.status else None

    def _with_a_pulse(self, jobs: Sequence[Handle]) -> list[str]:
        names = " ".join(job.name for job in jobs)
        return self.shell.run(f"""\
exec 2>/dev/null; cd {self._root} || exit
for job in {names}; do
  [ -e $job/exit ] || find $job -prune -mmin -{SILENT_MINUTES}
done""").text.split()
